// The search page. MiniSearch ranks the sections that se_lite/course/book/search.py wrote, with
// Sphinx's stemmer and stop words. The section that the glossary names for a term comes first.
/* global MiniSearch, Stemmer, stopwords */
(() => {
  const SHOWN = 20; // results, before "Show more"
  const EXCERPT = 260; // characters
  const WORD = /[a-z]+\d+-\d+|\d+\.\d+|[α-ω]|[a-z\d]+|[^\P{L}a-zα-ω]+/gu; // P1-2 and 3.1 are words
  const IGNORED = new Set([...stopwords, "an", "what", "does", "define", "definition"]);
  const DEFINING = /\b(?:call|called|known as|is an?|is the)\b/;
  const GREEK = {
    α: "alpha", β: "beta", γ: "gamma", δ: "delta", θ: "theta", κ: "kappa", λ: "lambda",
    μ: "mu", ν: "nu", ρ: "rho", σ: "sigma", τ: "tau", φ: "phi", χ: "chi", ψ: "psi", ω: "omega",
  };
  const stemmer = new Stemmer();
  const stems = new Map(Object.entries(GREEK));

  /** A text's words, without case, accents or the many ways to write χ². */
  function words(text) {
    const plain = text
      .normalize("NFKD")
      .toLowerCase()
      .replace(/\p{M}|['’]s\b|\^/gu, "")
      .replace(/[\p{Pd}−]/gu, "-")
      .replace(/(?:χ|\bchi)[\s_-]*(?:2|squared?)(?![a-z\d])/g, " chi square ");
    return (plain.match(WORD) ?? []).filter((word) => !IGNORED.has(word));
  }

  /** What a word is indexed under. British and American spellings share a stem. */
  function stem(word) {
    if (!stems.has(word)) {
      // The stemmer would cut "normalized" down to "normal", which is another thing.
      const verb = word.match(/^(.{3,}[iy])[sz](?:e[dsr]?|ers|ing|ations?|able)$/);
      const american = word.replace(/(?<=...)our(?=$|s$|hood|ing|ed)/, "or");
      stems.set(word, verb ? `${verb[1]}z` : stemmer.stemWord(american));
    }
    return stems.get(word);
  }

  const key = (text) => words(text).map(stem).join(" ");
  const holds = (whole, part) => ` ${whole} `.includes(` ${part} `);
  const isEntry = (section) => "taughtAt" in section; // of the glossary

  function buildIndex(sections) {
    const address = (url, base = location.href) => new URL(url, base).href;
    const byAddress = new Map(sections.map((section) => [address(section.url), section]));
    for (const [id, section] of sections.entries()) {
      Object.assign(section, { id, terms: [] });
    }
    for (const entry of sections.filter((section) => section.taughtAt)) {
      const taughtAt = address(entry.taughtAt, address(entry.url));
      const section = byAddress.get(taughtAt) ?? byAddress.get(taughtAt.split("#")[0]);
      section?.terms.push(...entry.title.split(","));
    }
    const index = new MiniSearch({
      fields: ["terms", "title", "stressed", "text", "code"],
      stringifyField: (value) => [value].flat().join("\n"),
      tokenize: words,
      processTerm: stem,
      searchOptions: { combineWith: "AND", boost: { terms: 3, title: 2, stressed: 2, code: 0.3 } },
    });
    index.addAll(sections);
    return index;
  }

  /** How surely a section is the place for a phrase. This outranks the count of its words. */
  function standing(section, phrase, query) {
    const title = key(section.title);
    if (section.url.includes("api.html")) {
      const isCode = /[._]|[a-z][A-Z]/.test(query);
      const isNamed = `.${section.title}`.endsWith(`.${query.replace("()", "")}`);
      if (isNamed) return isCode ? 9 : 3;
      return isCode && holds(title, phrase) ? 8 : -1;
    }
    if (isEntry(section)) {
      if (section.title.split(",").map(key).includes(phrase)) return 6;
      return holds(title, phrase) ? 2 : 0;
    }
    const terms = section.terms.map(key).filter((term) => holds(term, phrase));
    if (terms.includes(phrase)) return 7;
    if (section.stressed.map(key).includes(phrase)) return 5;
    // "Normalized" is more of "normalized residual" than of "normalized Lagrange multiplier".
    if (terms.length) return 4 + 1 / Math.min(...terms.map((term) => term.split(" ").length));
    if (holds(title, phrase)) return 2;
    return !phrase.includes(" ") || holds(key(section.text.join(" ")), phrase) ? 1 : 0;
  }

  /** The sections for a query, best first. Failing its very words, try words that are near. */
  function find(query) {
    const exact = index.search(query);
    const fuzzy = (word) => word.length > 4 && word.length < 30 && 0.2;
    const results = (exact.length ? exact : index.search(query, { prefix: true, fuzzy })).map((hit) => {
      const section = sections[hit.id];
      const phrase = exact.length ? key(query) : hit.terms.join(" ");
      return { ...hit, section, phrase, standing: standing(section, phrase, query) };
    });
    results.sort((a, b) => b.standing - a.standing || b.score - a.score);
    return { results, exact: exact.length > 0 };
  }

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  /** The sentence that best shows what matched, with those around it; or else a line of code. */
  function passage({ section, terms, phrase }) {
    if (isEntry(section)) return section.text[0];
    const stressed = section.stressed.filter((words) => holds(key(words), phrase));
    const count = (text) => terms.filter((term) => holds(key(text), term)).length;
    const merit = (sentence) =>
      count(sentence) &&
      count(sentence) +
        holds(key(sentence), phrase) +
        0.5 * stressed.some((words) => sentence.includes(words)) +
        0.25 * DEFINING.test(sentence);

    const sentences = section.text
      .map((text) => (/[.?!]$/.test(text) ? text : `${text} …`)) // as before a displayed formula
      .flatMap((text) => text.split(/(?<=[.?!]) (?=\p{Lu})/u));
    const merits = sentences.map(merit);
    const best = merits.indexOf(Math.max(...merits));
    if (!merits[best] && !count(section.title)) {
      const line = section.code.flatMap((listing) => listing.split("\n")).find(count);
      if (line) return line;
    }
    // "These are called conforming" needs the sentence before it.
    const withPrevious = best > 0 && sentences[best].length < 70 && sentences[best - 1].length < 160;
    return sentences.slice(withPrevious ? best - 1 : best).join(" ");
  }

  /** The passage, cut to length around its first match, with the matching words marked. */
  function excerpt(result) {
    const matches = (text) => words(text).some((word) => result.terms.includes(stem(word)));
    const pieces = passage(result).split(/(\s+)/);
    const first = Math.max(pieces.findIndex(matches), 0);
    const start = pieces.slice(0, first).join("").length > EXCERPT - 30 ? Math.max(first - 20, 0) : 0;
    const shown = start ? ["… "] : [];
    let length = 0;
    for (const piece of pieces.slice(start)) {
      if (length > EXCERPT) return [...shown, " …"];
      length += piece.length;
      shown.push(matches(piece) ? element("mark", {}, piece) : piece);
    }
    return shown;
  }

  function item(result) {
    const { url, page, title } = result.section;
    const link = element("a", { href: url }, title === page ? page : `${page} › ${title}`);
    return element("li", {}, link, element("p", {}, ...excerpt(result)));
  }

  function show(query) {
    const { results, exact } = find(query);
    const count = `${results.length} ${results.length === 1 ? "section" : "sections"}`;
    status.textContent = !results.length
      ? `Nothing found for “${query}”. Try fewer words, or another word.`
      : exact
        ? `${count} found for “${query}”.`
        : `Nothing found for “${query}”, but ${count} with similar words.`;
    const list = element("ol", { className: "se-results" });
    const more = element("button", { type: "button", className: "se-more" }, "Show more");
    const extend = () => {
      const items = results.splice(0, SHOWN).map(item);
      list.append(...items);
      more.hidden = !results.length;
      return items[0];
    };
    more.addEventListener("click", () => extend().firstChild.focus());
    extend();
    output.append(list, more);
  }

  const query = (new URLSearchParams(location.search).get("q") ?? "").trim();
  if (!query) return;
  for (const field of document.querySelectorAll("input[name=q]")) field.value = query;
  const output = document.getElementById("search-results");
  const status = output.appendChild(element("p", { role: "status" }));
  const sections = window.seSections;
  const index = buildIndex(sections);
  show(query);
})();
