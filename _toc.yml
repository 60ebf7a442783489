format: jb-book
root: book/index
# `numbered: 1` numbers chapters and not their sections, so "Section 4.2" is always the paper's.
parts:
  - caption: The paper
    numbered: 1
    chapters:
      - file: book/map
      - file: book/clt-theory
      - file: book/clt-experiment
      - file: book/spectrum
      - file: book/density
      - file: book/basins
      - file: book/random-basins
      - file: book/exit-noise
      - file: book/comparison
  - caption: The critical noise
    numbered: 1
    chapters:
      - file: book/certified
      - file: book/escape
      - file: book/transfer
      - file: book/band
      - file: book/safety
      - file: book/onset
  - caption: Chance and geometry
    numbered: 1
    chapters:
      - file: book/clt-map
      - file: book/tails
      - file: book/random-attractors
      - file: book/directions
  - caption: Other noises and other maps
    numbered: 1
    chapters:
      - file: book/state-noise
      - file: book/memory
      - file: book/higher-dimensions
      - file: book/own-map
      - file: book/coexistence
      - file: book/kernels
  - caption: For the classroom
    chapters:
      - file: book/explorers
      - file: book/teaching
  - caption: Appendices
    chapters:
      - file: book/tools
      - file: book/claims
      - file: book/glossary
      - file: book/bibliography
  - caption: Reference
    chapters:
      - file: book/running
      - file: book/writing-maps
      - file: book/safeguards
      - file: book/results
      - file: book/file-format
      - file: book/api
      - file: book/performance
      - file: book/contributing
