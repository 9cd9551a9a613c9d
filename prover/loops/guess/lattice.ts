// Sets of integer points: one point, plus any whole multiples of some directions.
import type { Form } from '../../counters/form.js';
import { floorDivide } from '../../counters/form.js';

export type Vector = readonly bigint[];

export interface Lattice {
  point: Vector;
  directions: readonly Vector[];
}

function plus(a: Vector, b: Vector, factor: bigint): Vector {
  return factor === 0n ? a : a.map((value, i) => value + factor * b[i]);
}

function dot(a: Vector, b: Vector): bigint {
  return a.reduce((sum, value, i) => (value === 0n ? sum : sum + value * b[i]), 0n);
}

export function pivotOf(vector: Vector): number {
  return vector.findIndex((value) => value !== 0n);
}

/** Euclid's algorithm on vectors: the same directions, of which at most the first has a measure that is not zero. */
function gathered(directions: readonly Vector[], measure: (vector: Vector) => bigint): [Vector | undefined, Vector[]] {
  let leader: Vector | undefined;
  const rest: Vector[] = [];
  for (let other of directions) {
    if (!leader && measure(other) !== 0n) {
      leader = other;
      continue;
    }
    while (leader && measure(other) !== 0n)
      [leader, other] = [other, plus(leader, other, -(measure(leader) / measure(other)))];
    if (pivotOf(other) >= 0) rest.push(other);
  }
  return [leader && measure(leader) < 0n ? leader.map((value) => -value) : leader, rest];
}

export function everywhere(dimensions: number): Lattice {
  const point = new Array<bigint>(dimensions).fill(0n);
  return { point, directions: point.map((_, i) => point.with(i, 1n)) };
}

/** The points at which `coefficients . x + constant` is zero. An equation with no solution is passed over. */
export function restricted(lattice: Lattice, coefficients: Vector, constant: bigint): Lattice {
  const [leader, directions] = gathered(lattice.directions, (vector) => dot(coefficients, vector));
  const [missing, step] = [dot(coefficients, lattice.point) + constant, leader ? dot(coefficients, leader) : 0n];
  return leader && missing % step === 0n
    ? { point: plus(lattice.point, leader, -missing / step), directions }
    : lattice;
}

/** The least lattice that has them all. Each direction starts in a later column than the last, and entries are small. */
export function joined([first, ...others]: readonly Lattice[]): Lattice {
  let open = [
    ...first.directions,
    ...others.flatMap(({ point, directions }) => [plus(point, first.point, -1n), ...directions]),
  ];
  let found: Vector[] = [first.point];
  for (let column = 0; column < first.point.length; column++) {
    const [leader, rest] = gathered(open, (vector) => vector[column]);
    open = rest;
    if (!leader) continue;
    const pivot = leader[column];
    found = [
      ...found.map((vector) => plus(vector, leader, -floorDivide(2n * vector[column] + pivot - 1n, 2n * pivot))),
      leader,
    ];
  }
  return { point: found[0], directions: found.slice(1) };
}

/**
 * The same lattice, with a pointer into a row counted from the start of its row. Counted from the start of the buffer, it
 * would be as large as a stride can be. `blocks` tells the columns that point into one buffer.
 */
export function fromRowStarts(
  { point, directions }: Lattice,
  columns: readonly Form[],
  blocks: readonly unknown[],
): Lattice {
  const rebased = (down: Lattice['directions'][number], along: Lattice['directions'][number]): bigint[] => {
    const at = pivotOf(along);
    const start = blocks.findIndex((block, i) => block && block === blocks[at] && along[i] === 0n && down[i] !== 0n);
    const gap = start < 0 ? 0n : down[start] - down[at];
    return down.map((value, i) => value + (gap % along[at] === 0n ? gap / along[at] : 0n) * along[i]);
  };
  return {
    point,
    directions: directions.map((down, index) =>
      columns[pivotOf(down)].atoms[0].origin.kind === 'product'
        ? directions.slice(index + 1).reduce(rebased, down)
        : down,
    ),
  };
}
