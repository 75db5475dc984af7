window.awaited = await (await fetch('/files/data.json')).json();
