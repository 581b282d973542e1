// Search while typing. The server still renders the rows, so that Enter gives the same list.
"use strict";

const PAUSE_MS = 150;
const form = document.querySelector("form[role=search]");
let timer;
let newest = 0;

async function search() {
  const mine = ++newest;
  const address = `${location.pathname}?${new URLSearchParams(new FormData(form))}`;
  const text = await fetch(address).then((answer) => answer.text(), () => "");
  if (mine !== newest) return;
  const rows = new DOMParser().parseFromString(text, "text/html").getElementById("rows");
  if (!rows) return form.submit(); // signed out, or the server is down: let the browser show it
  document.getElementById("rows").replaceChildren(...rows.childNodes);
  history.replaceState(null, "", address);
}

form?.addEventListener("input", () => {
  clearTimeout(timer);
  timer = setTimeout(search, PAUSE_MS);
});
