"use strict";
// `compose` turns the button's data into the file's text.
function offer(compose, id = "download", name = "plan.csv") {
  const button = document.getElementById(id);
  button.addEventListener("click", () => {
    // The byte order mark tells a spreadsheet that this is UTF-8.
    const file = new Blob(["\ufeff", compose(JSON.parse(button.dataset.csv))], { type: "text/csv" });
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
}

