// Point location, as in compomap.mesh.locate.tree: the cell that holds a point, or else the nearest one.

const LEAF_SIZE = 4, LONGEST_WALK = 60;
/** A point counts as in a cell if it is beyond it by less than this fraction of the cell, as sliding points are. */
const GRAZE = 1e-6;
/** A walk on a surface ends in a cell that the point is above by less than this fraction of its height. */
const HOVER = 0.02;

/** Where `count` points lie in a mesh: their cells, their barycentric weights, and the repeats that they are in. */
class Locations {
  constructor(count) {
    this.cells = new Int32Array(count);
    this.weights = new Float64Array(3 * count);
    this.repeats = new Int32Array(count);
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

  /** Interpolate nodal `values` linearly at point `i`. */
  blend(i, triangles, values) {
    const w = this.weights, first = 3 * this.cells[i];
    return (
      w[3 * i] * values[triangles[first]] +
      w[3 * i + 1] * values[triangles[first + 1]] +
      w[3 * i + 2] * values[triangles[first + 2]]
    );
  }
}

/** Return the shifts [x, y, z] at which a mesh with some `periods` repeats, starting with none. */
function repeats(periods) {
  const along = (shifts, period) =>
    [0, -1, 1, -2, 2].flatMap((turns) => shifts.map((shift) => shift.map((s, k) => s + turns * (period[k] ?? 0))));
  return periods.reduce(along, [[0, 0, 0]]);
}

/** Finds points among `triangles` on `points` [x, y, z]: by a walk, or else by a tree of bounding boxes. */
class Locator {
  constructor(points, triangles, periods) {
    this.triangles = triangles;
    this.shifts = repeats(periods);
    const count = triangles.length / 3;
    this.leaves = 2 ** Math.max(0, Math.ceil(Math.log2(count / LEAF_SIZE)));
    this.members = Int32Array.from({ length: LEAF_SIZE * this.leaves }, (_, slot) => slot % count);
    const centres = points.map((axis) =>
      tabulate(count, (cell) => [0, 1, 2].reduce((sum, k) => sum + axis[triangles[3 * cell + k]], 0)),
    );
    for (let size = this.members.length; size > LEAF_SIZE; size /= 2) {
      for (let start = 0; start < this.members.length; start += size) {
        sortAlongLongestSide(this.members.subarray(start, start + size), centres);
      }
    }
    this.neighbours = findNeighbours(triangles, points[0].length);
    this.frames = new Float64Array(12 * count);
    this.boxes = new Float64Array(12 * this.leaves);
    this.stack = new Int32Array(128);
    this.moveTo(points);
  }

  /** Put the nodes elsewhere. A frame is a cell's first corner, the gradients of its other weights, and its normal. */
  moveTo(points) {
    const { triangles, frames, boxes, members, leaves } = this, [x, y, z] = (this.points = points);
    for (let cell = 0, at = 0; cell < triangles.length / 3; cell++, at += 12) {
      const a = triangles[3 * cell], b = triangles[3 * cell + 1], c = triangles[3 * cell + 2];
      const bx = x[b] - x[a], by = y[b] - y[a], bz = z[b] - z[a], cx = x[c] - x[a], cy = y[c] - y[a], cz = z[c] - z[a];
      const nx = by * cz - bz * cy, ny = bz * cx - bx * cz, nz = bx * cy - by * cx;
      const inverse = 1 / (nx * nx + ny * ny + nz * nz), unit = Math.sqrt(inverse);
      frames[at] = x[a];
      frames[at + 1] = y[a];
      frames[at + 2] = z[a];
      frames[at + 3] = (cy * nz - cz * ny) * inverse;
      frames[at + 4] = (cz * nx - cx * nz) * inverse;
      frames[at + 5] = (cx * ny - cy * nx) * inverse;
      frames[at + 6] = (ny * bz - nz * by) * inverse;
      frames[at + 7] = (nz * bx - nx * bz) * inverse;
      frames[at + 8] = (nx * by - ny * bx) * inverse;
      frames[at + 9] = nx * unit;
      frames[at + 10] = ny * unit;
      frames[at + 11] = nz * unit;
    }
    for (let axis = 0; axis < 3; axis++) {
      const values = points[axis];
      for (let node = 2 * leaves - 1; node > 0; node--) {
        let low = Infinity, high = -Infinity;
        if (node < leaves) {
          low = Math.min(boxes[12 * node + axis], boxes[12 * node + 6 + axis]);
          high = Math.max(boxes[12 * node + 3 + axis], boxes[12 * node + 9 + axis]);
        }
        for (let slot = 0; node >= leaves && slot < LEAF_SIZE; slot++) {
          const first = 3 * members[LEAF_SIZE * (node - leaves) + slot];
          const a = values[triangles[first]], b = values[triangles[first + 1]], c = values[triangles[first + 2]];
          low = Math.min(low, a, b, c);
          high = Math.max(high, a, b, c);
        }
        boxes[6 * node + axis] = low;
        boxes[6 * node + 3 + axis] = high;
      }
    }
  }

  /** Write the place of (x, y, z) to entry `i` of `found`, whose cell and repeat are the guess. */
  locate(x, y, z, found, i) {
    const { shifts, frames, neighbours } = this, guess = shifts[found.repeats[i]];
    const px = x - guess[0], py = y - guess[1], pz = z - guess[2];
    let cell = found.cells[i];
    for (let step = 0, last = -1; step < LONGEST_WALK; step++) {
      const exit = this.enter(px, py, pz, cell, Infinity, found, i), at = 12 * cell;
      const squaredHeight = 1 / (frames[at + 3] ** 2 + frames[at + 4] ** 2 + frames[at + 5] ** 2);
      if (exit < 0 && this.above < HOVER ** 2 * squaredHeight) return;
      const next = exit < 0 ? -1 : neighbours[3 * cell + exit];
      if (next < 0 || next === last) break;
      last = cell;
      cell = next;
    }
    // The last cell bounds the search, which finds what has crossed a seam or passed round a body.
    let best = this.consider(px, py, pz, cell, Infinity, found, i);
    for (let k = 0; k < shifts.length && best > 0; k++) {
      const squared = this.search(x - shifts[k][0], y - shifts[k][1], z - shifts[k][2], best, found, i);
      if (squared < best) [best, found.repeats[i]] = [squared, k];
    }
  }

  /** Return the corner of `cell` that the point is furthest from, or -1 if it is over the cell.
   *
   * Then `above` is its squared distance, and the cell is taken if that is below `best`.
   */
  enter(x, y, z, cell, best, { cells, weights }, i) {
    const { frames } = this, at = 12 * cell;
    const dx = x - frames[at], dy = y - frames[at + 1], dz = z - frames[at + 2];
    const b = frames[at + 3] * dx + frames[at + 4] * dy + frames[at + 5] * dz;
    const c = frames[at + 6] * dx + frames[at + 7] * dy + frames[at + 8] * dz;
    const a = 1 - b - c;
    if (!(a >= -GRAZE && b >= -GRAZE && c >= -GRAZE)) return a < b && a < c ? 0 : b < c ? 1 : 2;
    this.above = (frames[at + 9] * dx + frames[at + 10] * dy + frames[at + 11] * dz) ** 2;
    if (this.above < best) {
      cells[i] = cell;
      weights[3 * i] = a;
      weights[3 * i + 1] = b;
      weights[3 * i + 2] = c;
    }
    return -1;
  }

  /** Take the nearest cell whose squared distance is below `best`, by branch and bound. Returns the new best. */
  search(x, y, z, best, found, i) {
    const { boxes, stack, members, leaves } = this;
    stack[0] = 1;
    for (let size = 1; size > 0 && best > 0; ) {
      const node = stack[--size];
      if (!(squaredDistanceToBox(x, y, z, boxes, node) < best)) continue;
      if (node < leaves) {
        const left = squaredDistanceToBox(x, y, z, boxes, 2 * node);
        const rightIsNearer = Number(squaredDistanceToBox(x, y, z, boxes, 2 * node + 1) < left);
        stack[size++] = 2 * node + 1 - rightIsNearer;
        stack[size++] = 2 * node + rightIsNearer;
      }
      for (let slot = 0; node >= leaves && slot < LEAF_SIZE && best > 0; slot++) {
        best = this.consider(x, y, z, members[LEAF_SIZE * (node - leaves) + slot], best, found, i);
      }
    }
    return best;
  }

  /** Take the nearest point of `cell`, if its squared distance is below `best`. Returns the new best. */
  consider(x, y, z, cell, best, found, i) {
    if (this.enter(x, y, z, cell, best, found, i) < 0) return Math.min(best, this.above);
    const { triangles, points } = this, { cells, weights } = found, xs = points[0], ys = points[1], zs = points[2];
    for (let k = 0; k < 3; k++) {
      const start = triangles[3 * cell + k], end = triangles[3 * cell + ((k + 1) % 3)];
      const px = x - xs[start], py = y - ys[start], pz = z - zs[start];
      const ex = xs[end] - xs[start], ey = ys[end] - ys[start], ez = zs[end] - zs[start];
      const t = Math.min(1, Math.max(0, (px * ex + py * ey + pz * ez) / (ex * ex + ey * ey + ez * ez)));
      const squared = (px - t * ex) ** 2 + (py - t * ey) ** 2 + (pz - t * ez) ** 2;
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

function sortAlongLongestSide(cells, centres) {
  const sides = centres.map((axis) => {
    let low = Infinity, high = -Infinity;
    for (const cell of cells) [low, high] = [Math.min(low, axis[cell]), Math.max(high, axis[cell])];
    return high - low;
  });
  const along = centres[sides.indexOf(Math.max(...sides))];
  cells.sort((a, b) => along[a] - along[b]);
}

function squaredDistanceToBox(x, y, z, boxes, node) {
  const dx = Math.max(boxes[6 * node] - x, x - boxes[6 * node + 3], 0);
  const dy = Math.max(boxes[6 * node + 1] - y, y - boxes[6 * node + 4], 0);
  const dz = Math.max(boxes[6 * node + 2] - z, z - boxes[6 * node + 5], 0);
  return dx * dx + dy * dy + dz * dz;
}
