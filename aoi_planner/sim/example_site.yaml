# An imaginary site around PX4's default SITL home in Zurich. It is small, so that the two cycles
# which a measured MAI needs are flown within five minutes of a launch, at real speed.
server: {lat: 47.397742, lon: 8.545594}
devices:
  - {id: rain-gauge, lat: 47.398102, lon: 8.545130}
  - {id: soil-north, lat: 47.398282, lon: 8.545859}
  - {id: camera-trap, lat: 47.397877, lon: 8.546389}
  - {id: pond-level, lat: 47.397382, lon: 8.546058}
  - {id: beehive, lat: 47.397427, lon: 8.545197}
