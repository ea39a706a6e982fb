// A map's floor and walls, from the `MapPicture` of stage.py.

const WALL = "#a9b3be";

class FloorMap {
  constructor({ cell, corner, yaw, width, height, boxes }) {
    Object.assign(this, { cell, corner, yaw, width, height, boxes, picture: document.createElement("canvas"), fitted: "" });
    const [cos, sin] = [cell * Math.cos(yaw), cell * Math.sin(yaw)];
    /** The floor's corners, in m. */
    this.outline = [[0, 0], [width, 0], [width, height], [0, height]].map(([x, y]) =>
      [corner[0] + cos * x - sin * y, corner[1] + sin * x + cos * y]);
  }

  /** A picture as large as the scene's canvas, clear where the floor is. It is painted again only when the view changes. */
  walls(scene) {
    const { width, height } = scene.canvas, [x, y] = scene.place(this.corner).map((px) => px * devicePixelRatio);
    const size = this.cell * scene.scale * devicePixelRatio, view = [width, height, x, y, size].join();
    if (view === this.fitted) return this.picture;
    this.fitted = view;
    const pen = Object.assign(this.picture, { width, height }).getContext("2d"), [lefts, steps, widths, heights] = this.boxes;
    pen.fillStyle = WALL;
    pen.fillRect(0, 0, width, height);
    pen.translate(Math.round(x), Math.round(y));
    pen.rotate(-this.yaw);
    pen.scale(1, -1);
    // Edges on whole pixels leave no seam, and no wall is thinner than a pixel. Turned ones must overlap instead.
    const pixel = (cells) => Math.round(cells * size), lap = this.yaw ? 0.5 : 0;
    pen.clearRect(0, 0, pixel(this.width), pixel(this.height));
    let row = 0;
    lefts.forEach((column, k) => {
      row += steps[k];
      const [left, bottom] = [pixel(column), pixel(row)];
      const [wide, high] = [pixel(column + widths[k]) - left || 1, pixel(row + heights[k]) - bottom || 1];
      pen.fillRect(left - lap, bottom - lap, wide + 2 * lap, high + 2 * lap);
    });
    return this.picture;
  }
}
