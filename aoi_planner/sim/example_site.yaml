# An imaginary site around PX4's default SITL home in Zurich.
server: {lat: 47.397742, lon: 8.545594}
devices:
  - {id: rain-gauge, lat: 47.399900, lon: 8.543900}
  - {id: soil-north, lat: 47.400600, lon: 8.546900}
  - {id: camera-trap, lat: 47.399300, lon: 8.549500}
  - {id: weather-mast, lat: 47.397200, lon: 8.549900}
  - {id: pond-level, lat: 47.395500, lon: 8.547800}
  - {id: soil-south, lat: 47.395100, lon: 8.544400}
  - {id: beehive, lat: 47.396500, lon: 8.541900}
  - {id: gate-counter, lat: 47.398200, lon: 8.542600}
