"use strict";
// `compose` turns the button's data into the file's text.
function offer(compose) {
  const button = document.getElementById("download");
  button.addEventListener("click", () => {
    // The byte order mark tells a spreadsheet that this is UTF-8.
    const file = new Blob(["\ufeff", compose(JSON.parse(button.dataset.csv))], { type: "text/csv" });
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: "plan.csv" });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
}

