// Every page works without this script, which only spares reloads and slips.
"use strict";

document.querySelector("[data-focus]")?.focus();

for (const form of document.querySelectorAll("form[data-confirm]")) {
  form.addEventListener("submit", (event) => confirm(form.dataset.confirm) || event.preventDefault());
}

// A browser that is cut off in mid-upload shows a network error, and not the service's reason.
for (const form of document.querySelectorAll("form[data-limit]")) {
  const inputs = [...form.querySelectorAll("input[type=file]")];
  const limit = Number(form.dataset.limit);
  form.addEventListener("change", () => {
    const size = inputs.flatMap((input) => [...input.files]).reduce((sum, file) => sum + file.size, 0);
    for (const input of inputs) {
      const isOver = size > limit && input.files.length > 0;
      input.setCustomValidity(isOver ? `This is past the service's limit of ${limit / 1e6} MB.` : "");
    }
  });
}

for (const button of document.querySelectorAll("[data-adds]")) {
  const rows = document.getElementById(button.dataset.adds);
  const blank = rows.lastElementChild.cloneNode(true);
  button.addEventListener("click", (event) => {
    event.preventDefault();
    const row = rows.appendChild(blank.cloneNode(true));
    row.ariaLabel = row.ariaLabel.replace(/\d+/, rows.children.length);
    row.querySelector("select").focus();
    button.hidden = rows.children.length >= Number(button.dataset.most);
  });
  rows.addEventListener("change", ({ target }) => {
    const example = target.selectedOptions?.[0].dataset.example;
    if (example) target.closest("[role=group]").querySelector("input").placeholder = `Such as ${example}`;
  });
}

async function follow(steps) {
  try {
    const answer = await fetch(location.href, { redirect: "manual" });
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const fresh = page.getElementById(steps.id);
    if (!fresh && answer.status < 500) return location.reload();
    if (fresh && fresh.textContent !== steps.textContent) steps.replaceChildren(...fresh.childNodes);
  } catch {
    // The service is restarting, and the request will still be there.
  }
  setTimeout(follow, 1000, steps);
}

const steps = document.getElementById("progress");
if (steps) setTimeout(follow, 500, steps);
