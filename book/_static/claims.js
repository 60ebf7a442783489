// Put a filter above each table of claims that has the :filter: option (see _ext/claims.py).
// The controls are made here, so that a reader with no script sees only the whole table.
(() => {
  function element(name, properties, ...children) {
    const made = Object.assign(document.createElement(name), properties);
    made.append(...children);
    return made;
  }
  const plain = (text) => text.normalize("NFKC").toLowerCase().replace(/[−–]/g, "-");

  function addFilter(table, index) {
    // The text is kept from before MathJax runs, so that both "sigma" and "σ" are found.
    const rows = [...table.tBodies[0].rows].map((row) => ({
      row,
      source: row.textContent,
      verdict: row.querySelector(".verdict").textContent,
    }));
    const choices = ["all", ...[...new Set(rows.map(({ verdict }) => verdict))].sort()];
    const verdicts = element("fieldset", {}, element("legend", {}, "Verdict"));
    for (const value of choices) {
      const checked = value === "all";
      const radio = element("input", { type: "radio", name: `verdict-${index}`, value, checked });
      verdicts.append(element("label", {}, radio, value));
    }
    const words = element("input", { type: "search", placeholder: "such as: upper bound" });
    const status = element("p", { role: "status" });
    const controls = element(
      "form",
      { className: "claims-filter", ariaLabel: "Filter the claims", autocomplete: "off" },
      verdicts,
      element("label", { className: "words" }, "Words", words),
      status,
    );

    function update() {
      const chosen = verdicts.querySelector(":checked").value;
      const wanted = plain(words.value).split(/\s+/);
      let shown = 0;
      for (const { row, source, verdict } of rows) {
        const text = plain(`${source} ${row.textContent}`);
        const matches = ["all", verdict].includes(chosen) && wanted.every((w) => text.includes(w));
        row.classList.toggle("filtered-out", !matches);
        shown += matches;
      }
      status.textContent = shown ? `${shown} of ${rows.length} shown` : "No claim matches";
    }
    controls.addEventListener("input", update);
    controls.addEventListener("submit", (event) => event.preventDefault());
    (table.closest(".pst-scrollable-table-container") ?? table).before(controls);
    update();
  }

  document.querySelectorAll("table.claims.filterable").forEach(addFilter);
})();
