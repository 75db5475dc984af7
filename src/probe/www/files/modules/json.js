import data from '../data.json' with { type: 'json' };

window.importedJson = data;
