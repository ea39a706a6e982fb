# Sixteen robots cross a circle to the opposite side. Every path meets in the centre.
team: {layout: circle, count: 16, radius: 1.0, goals: opposite}
duration: 120
