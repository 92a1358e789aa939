version: 1
recording: log.csv
channels:
  level: {column: level, scale: 1, unit: m}
