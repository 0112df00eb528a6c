// Point location, as in compomap.mesh.searching: the cell that holds a point, or else the nearest one.

const LEAF_SIZE = 4, LONGEST_WALK = 60;
/** A point counts as in a cell if it is beyond it by less than this fraction of the cell, as sliding points are. */
const GRAZE = 1e-6;

/** Where `count` points lie in a mesh: their cells, their barycentric weights, and the repeats that they are in. */
class Locations {
  constructor(count) {
    this.cells = new Int32Array(count);
    this.weights = new Float64Array(3 * count);
    this.turns = new Int32Array(2 * count);
  }

  /** Those of a mesh's own nodes. */
  static ofNodes(count, triangles) {
    const nodes = new Locations(count);
    const slots = new Int32Array(count);
    triangles.forEach((node, slot) => (slots[node] = slot));
    slots.forEach((slot, node) => {
      nodes.cells[node] = Math.floor(slot / 3);
      nodes.weights[3 * node + (slot % 3)] = 1;
    });
    return nodes;
  }

  copy() {
    const { cells, weights, turns } = this;
    return Object.assign(new Locations(0), { cells: cells.slice(), weights: weights.slice(), turns: turns.slice() });
  }

  /** Interpolate nodal `values` linearly at point `i`. Those of a node may be `stride` apart, from `offset`. */
  blend(i, triangles, values, stride = 1, offset = 0) {
    const w = this.weights;
    const first = 3 * this.cells[i];
    return (
      w[3 * i] * values[stride * triangles[first] + offset] +
      w[3 * i + 1] * values[stride * triangles[first + 1] + offset] +
      w[3 * i + 2] * values[stride * triangles[first + 2] + offset]
    );
  }
}

/** Return the shifts at which a mesh with up to two `periods` repeats, the shortest first. */
function repeats(periods) {
  const [[px, py] = [0, 0], [qx, qy] = [0, 0]] = periods;
  const [first, second] = [0, 1].map((k) => (k < periods.length ? [0, -1, 1, -2, 2] : [0]));
  const shifts = first.flatMap((p) => second.map((q) => ({ x: p * px + q * qx, y: p * py + q * qy, p, q })));
  return shifts.sort((a, b) => Math.hypot(a.x, a.y) - Math.hypot(b.x, b.y));
}

/** Finds points among `triangles` on `points` (x, y, x, y, ...): by a walk, or else by a tree of bounding boxes. */
class Locator {
  constructor(points, triangles, periods) {
    this.triangles = triangles;
    this.shifts = repeats(periods);
    const count = triangles.length / 3;
    this.leaves = 2 ** Math.max(0, Math.ceil(Math.log2(count / LEAF_SIZE)));
    this.members = Int32Array.from({ length: LEAF_SIZE * this.leaves }, (_, slot) => slot % count);
    const centres = [0, 1].map((axis) =>
      tabulate(count, (cell) => [0, 1, 2].reduce((sum, k) => sum + points[2 * triangles[3 * cell + k] + axis], 0)),
    );
    for (let size = this.members.length; size > LEAF_SIZE; size /= 2) {
      for (let start = 0; start < this.members.length; start += size) {
        sortAlongLongerSide(this.members.subarray(start, start + size), centres);
      }
    }
    this.neighbours = findNeighbours(triangles, points.length / 2);
    this.frames = new Float64Array(6 * count);
    this.boxes = new Float64Array(8 * this.leaves);
    this.stack = new Int32Array(128);
    this.moveTo(points);
  }

  /** Put the nodes elsewhere. A frame is a cell's first corner, and the gradients of its other two weights. */
  moveTo(points) {
    const { triangles, frames, boxes, members, leaves } = this;
    this.points = points;
    for (let cell = 0; cell < triangles.length / 3; cell++) {
      const a = 2 * triangles[3 * cell], b = 2 * triangles[3 * cell + 1], c = 2 * triangles[3 * cell + 2];
      const bx = points[b] - points[a], by = points[b + 1] - points[a + 1];
      const cx = points[c] - points[a], cy = points[c + 1] - points[a + 1];
      const area = bx * cy - by * cx;
      frames[6 * cell] = points[a];
      frames[6 * cell + 1] = points[a + 1];
      frames[6 * cell + 2] = cy / area;
      frames[6 * cell + 3] = -cx / area;
      frames[6 * cell + 4] = -by / area;
      frames[6 * cell + 5] = bx / area;
    }
    for (let node = 2 * leaves - 1; node > 0; node--) {
      for (let axis = 0; axis < 2; axis++) {
        let low = Infinity, high = -Infinity;
        if (node < leaves) {
          low = Math.min(boxes[8 * node + axis], boxes[8 * node + 4 + axis]);
          high = Math.max(boxes[8 * node + 2 + axis], boxes[8 * node + 6 + axis]);
        }
        for (let slot = 0; node >= leaves && slot < 3 * LEAF_SIZE; slot++) {
          const cell = members[LEAF_SIZE * (node - leaves) + (slot % LEAF_SIZE)];
          const value = points[2 * triangles[3 * cell + (slot % 3)] + axis];
          low = Math.min(low, value);
          high = Math.max(high, value);
        }
        boxes[4 * node + axis] = low;
        boxes[4 * node + 2 + axis] = high;
      }
    }
    this.size = Math.max(boxes[6] - boxes[4], boxes[7] - boxes[5]);
  }

  /** Write the place of (x, y) to entry `i` of `found`, whose cell is the guess. Returns the repeat that it is in. */
  locate(x, y, found, i) {
    const { shifts } = this;
    for (let cell = found.cells[i], step = 0; cell >= 0 && step < LONGEST_WALK; step++) {
      const exit = this.enter(x, y, cell, found, i);
      if (exit < 0) return shifts[0];
      cell = this.neighbours[3 * cell + exit];
    }
    // A narrow search is far quicker, and finds what has crossed a seam or passed round a body.
    for (const reach of [1e-7 * this.size, Infinity]) {
      let best = reach * reach, repeat = null;
      for (let k = 0; k < shifts.length && best > 0; k++) {
        const squared = this.search(x - shifts[k].x, y - shifts[k].y, best, found, i);
        if (squared < best) [best, repeat] = [squared, shifts[k]];
      }
      if (repeat) return repeat;
    }
    return shifts[0];
  }

  /** Take `cell` and return -1 if it holds the point. Or else return the corner that the point is furthest from. */
  enter(x, y, cell, { cells, weights }, i) {
    const { frames } = this;
    const dx = x - frames[6 * cell], dy = y - frames[6 * cell + 1];
    const b = frames[6 * cell + 2] * dx + frames[6 * cell + 3] * dy;
    const c = frames[6 * cell + 4] * dx + frames[6 * cell + 5] * dy;
    const a = 1 - b - c;
    if (!(a >= -GRAZE && b >= -GRAZE && c >= -GRAZE)) return a < b && a < c ? 0 : b < c ? 1 : 2;
    cells[i] = cell;
    weights[3 * i] = a;
    weights[3 * i + 1] = b;
    weights[3 * i + 2] = c;
    return -1;
  }

  /** Take the nearest cell whose squared distance is below `best`, by branch and bound. Returns the new best. */
  search(x, y, best, found, i) {
    const { boxes, stack, members, leaves } = this;
    stack[0] = 1;
    for (let size = 1; size > 0 && best > 0; ) {
      const node = stack[--size];
      if (!(squaredDistanceToBox(x, y, boxes, node) < best)) continue;
      if (node < leaves) {
        const left = squaredDistanceToBox(x, y, boxes, 2 * node);
        const rightIsNearer = Number(squaredDistanceToBox(x, y, boxes, 2 * node + 1) < left);
        stack[size++] = 2 * node + 1 - rightIsNearer;
        stack[size++] = 2 * node + rightIsNearer;
      }
      for (let slot = 0; node >= leaves && slot < LEAF_SIZE && best > 0; slot++) {
        const cell = members[LEAF_SIZE * (node - leaves) + slot];
        best = this.enter(x, y, cell, found, i) < 0 ? 0 : this.approach(x, y, cell, best, found, i);
      }
    }
    return best;
  }

  /** Take the nearest point on the edges of `cell`, if its squared distance is below `best`. Returns the new best. */
  approach(x, y, cell, best, { cells, weights }, i) {
    const { points, triangles } = this;
    for (let k = 0; k < 3; k++) {
      const start = 2 * triangles[3 * cell + k], end = 2 * triangles[3 * cell + ((k + 1) % 3)];
      const px = x - points[start], py = y - points[start + 1];
      const ex = points[end] - points[start], ey = points[end + 1] - points[start + 1];
      const t = Math.min(1, Math.max(0, (px * ex + py * ey) / (ex * ex + ey * ey)));
      const squared = (px - t * ex) * (px - t * ex) + (py - t * ey) * (py - t * ey);
      if (squared < best) {
        best = squared;
        cells[i] = cell;
        weights[3 * i + k] = 1 - t;
        weights[3 * i + ((k + 1) % 3)] = t;
        weights[3 * i + ((k + 2) % 3)] = 0;
      }
    }
    return best;
  }
}

/** Return the triangle across from each corner, or -1 at the boundary. */
function findNeighbours(triangles, nodes) {
  const neighbours = new Int32Array(triangles.length).fill(-1), waiting = new Map();
  for (let slot = 0; slot < triangles.length; slot++) {
    const first = slot - (slot % 3), p = triangles[first + ((slot + 1) % 3)], q = triangles[first + ((slot + 2) % 3)];
    const key = Math.min(p, q) * nodes + Math.max(p, q), other = waiting.get(key);
    if (other === undefined) waiting.set(key, slot);
    else [neighbours[slot], neighbours[other]] = [Math.floor(other / 3), first / 3];
  }
  return neighbours;
}

function sortAlongLongerSide(cells, centres) {
  const [width, height] = centres.map((axis) => {
    let low = Infinity, high = -Infinity;
    for (const cell of cells) [low, high] = [Math.min(low, axis[cell]), Math.max(high, axis[cell])];
    return high - low;
  });
  const along = centres[width > height ? 0 : 1];
  cells.sort((a, b) => along[a] - along[b]);
}

function squaredDistanceToBox(x, y, boxes, node) {
  const dx = Math.max(boxes[4 * node] - x, x - boxes[4 * node + 2], 0);
  const dy = Math.max(boxes[4 * node + 1] - y, y - boxes[4 * node + 3], 0);
  return dx * dx + dy * dy;
}
