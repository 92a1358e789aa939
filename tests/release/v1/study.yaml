version: 1
graphs:
  plain: graph.yaml
  varied: {file: graph.yaml, grid: {k: [4, 6]}}
baseline: plain
seeds: [0, 1]
metrics:
  peak: max(pair[0])
  ratio: peak / baseline(peak)
