// Order the search's results as a book's index would: first the page that defines the phrase, or
// has it in its title, or uses it most. PASSAGES comes from _ext/ranking.py, and Scorer, Stemmer
// and splitQuery from Sphinx, which still decides which pages match.
(() => {
  // A place with the phrase n times adds its weight times log2(1 + n). "terms" are those that the
  // page defines, and "part" is the name of the part that it opens.
  const WEIGHTS = { terms: 25, title: 25, part: 20, headings: 10, prose: 10 };
  // Sphinx gives a glossary entry 100, and a page at most 16.
  const MOST_FROM_SPHINX = 30;
  // A chapter outranks a reference page, and an early chapter outranks those that build on it.
  const standing = (chapter) => (chapter ? 1.5 + 1 / (4 + chapter) : 1);

  const stemmer = new Stemmer();
  const stems = new Map();
  function stem(word) {
    if (!stems.has(word)) stems.set(word, stemmer.stemWord(word));
    return stems.get(word);
  }
  const stemsOf = (text) => splitQuery(text.toLowerCase()).map(stem);
  const phrase = stemsOf(new URLSearchParams(location.search).get("q") ?? "");

  function occurrences(passage, place) {
    const words = stemsOf(passage);
    // To define "random basin" is not to define "basin".
    if (place === "terms" && words.length !== phrase.length) return 0;
    return words.filter((_, i) => phrase.every((word, j) => words[i + j] === word)).length;
  }

  function relevance({ chapter, places }) {
    let score = 0;
    for (const [place, weight] of Object.entries(WEIGHTS)) {
      const count = places[place].reduce((sum, passage) => sum + occurrences(passage, place), 0);
      score += weight * Math.log2(1 + count);
    }
    return standing(chapter) * score;
  }

  const scores = new Map();
  Scorer.score = (result) => {
    const [docname, title, anchor, description, score] = result;
    // Only a name from the library has a description. Its page's prose says nothing about it.
    if (description) return score;
    // Sphinx would list a numbered chapter again as a section of itself: "6. Basins > Basins".
    if (!anchor) result[1] = title.split(" > ")[0];
    if (!scores.has(docname)) scores.set(docname, relevance(PASSAGES[docname]));
    const share = anchor ? 0.5 : 1; // a page comes before its sections
    return Math.min(score, MOST_FROM_SPHINX) + share * scores.get(docname);
  };
})();
