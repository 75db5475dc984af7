// Notes the query that it was loaded with.
(window.counted = window.counted || []).push(document.currentScript.src.split('?')[1]);
