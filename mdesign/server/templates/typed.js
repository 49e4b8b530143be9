// Keeps in this tab what the server has not been sent, or has lost in a restart. The pages work without it.
"use strict";

// A page that the browser has kept whole may be that of someone who has since signed out.
addEventListener("pageshow", (event) => {
  if (event.persisted) {
    document.body.hidden = true;
    location.reload();
  }
});

function forget(isKept) {
  for (const key of Object.keys(sessionStorage)) {
    if (key.startsWith(trial) && !isKept(key)) sessionStorage.removeItem(key);
  }
}

// One address may serve several trials, each under its own path.
const trial = `mdesign ${new URL(".", location).pathname} `;
const person = document.body.dataset.person;
if (person) {
  forget((key) => key.startsWith(trial + person));
  document.getElementById("sign-out").addEventListener("submit", () => forget(() => false));
}

const form = document.getElementById("entry");
if (form) {
  const key = `${trial}${person} ${document.body.dataset.form}`;
  const fields = [...document.querySelectorAll("#entry input:not([type=hidden]), #entry select")];
  const typed = new Map(JSON.parse(sessionStorage.getItem(key)));
  for (const field of fields) {
    field.value = typed.get(field.name) ?? field.value;
    field.addEventListener("input", () => {
      sessionStorage.setItem(key, JSON.stringify(fields.map((each) => [each.name, each.value])));
    });
  }
}
