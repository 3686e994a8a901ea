name: second-order
description: Two states; a switch is likelier after a switch
states: 2
order: 2
parameters:
  calm: {min: 0, max: 1}
  restless: {min: 0, max: 1}
  tilt: {min: 0, max: 1}
entry: >-
  (i == j) + (1 - 2 * (i == j)) * if(i == i2, calm, restless) * if(i == 1, 1, tilt)
