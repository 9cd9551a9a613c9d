// Bounds a form by Fourier-Motzkin elimination. Each step adds multiples of true inequalities, or rounds one whose
// variables are integers, so the bounds always hold, though they need not be the tightest.
import { type Atom, type Form, floorDivide, gcd } from './form.js';
import type { Interval } from './intervals.js';

/** Past this, inequalities are dropped, which only loosens the bounds. */
const MOST_ROWS = 120;
const PROPAGATIONS = 3;

/** Coefficients, then that of the objective, then the constant. It says that the sum is at least zero. */
type Row = bigint[];

export interface System {
  /** Every atom that the forms mention, with its bounds. */
  bounds: Map<Atom, Interval>;
  zero: Form[];
  atLeastZero: Form[];
}

function combination(a: Row, aTimes: bigint, b: Row, bTimes: bigint): Row {
  return a.map((value, i) => {
    const scaled = aTimes === 1n || value === 0n ? value : value * aTimes;
    return b[i] === 0n ? scaled : scaled + b[i] * bTimes;
  });
}

/** Inequalities over variables that each have bounds. One about a single variable becomes a bound. */
class Inequalities {
  rows: Row[] = [];
  isEmpty = false;

  constructor(readonly bounds: [bigint, bigint][]) {}

  add(whole: Row): void {
    const last = whole.length - 1;
    let [divisor, count, column] = [0n, 0, 0];
    for (let i = 0; i < last; i++) {
      if (whole[i] === 0n) continue;
      if (divisor !== 1n) divisor = gcd(divisor, whole[i]);
      count++;
      column = i;
    }
    const row = divisor > 1n ? whole.map((value) => (value === 0n ? value : floorDivide(value, divisor))) : whole;
    if (count === 0) this.isEmpty ||= row[last] < 0n;
    else if (count === 1) this.tighten(column, row[column] > 0n, row[last]);
    else if (!this.followsFromBounds(row)) this.keep(row);
  }

  /** Takes out the rows that have the column, and gives them with its bounds as two more. */
  take(column: number): Row[] {
    const [low, high] = this.bounds[column];
    const bound = (sign: bigint, constant: bigint): Row => {
      const row = new Array<bigint>(this.bounds.length + 1).fill(0n);
      [row[column], row[this.bounds.length]] = [sign, constant];
      return row;
    };
    const taken = this.rows.filter((row) => row[column] !== 0n);
    this.rows = this.rows.filter((row) => row[column] === 0n);
    return [...taken, bound(1n, -low), bound(-1n, high)];
  }

  /** Bounds each variable of a row by the bounds of the others. This rounds, where eliminating it might not. */
  propagate(): void {
    const { bounds } = this;
    for (let pass = 0, hasChanged = true; pass < PROPAGATIONS && hasChanged && !this.isEmpty; pass++) {
      hasChanged = false;
      for (const row of this.rows) {
        const mostOf = (i: number): bigint => row[i] * bounds[i][row[i] > 0n ? 1 : 0];
        let most = row[bounds.length];
        for (let i = 0; i < bounds.length; i++) if (row[i] !== 0n) most += mostOf(i);
        for (let i = 0; i < bounds.length; i++) {
          const size = row[i] < 0n ? -row[i] : row[i];
          if (size === 0n || most >= size * (bounds[i][1] - bounds[i][0])) continue;
          this.tighten(i, row[i] > 0n, floorDivide(most - mostOf(i), size));
          hasChanged = true;
        }
      }
    }
    this.rows = this.rows.filter((row) => !this.followsFromBounds(row));
  }

  /** The column that makes the fewest new rows. One with unit coefficients on a side loses nothing over the integers. */
  cheapest(columns: number): number | undefined {
    let [best, least] = [-1, Infinity];
    for (let column = 0; column < columns; column++) {
      let [above, below, large] = [0, 0, 0];
      for (const row of this.rows) {
        const value = row[column];
        if (value === 0n) continue;
        if (value > 0n) above++;
        else below++;
        if (value !== 1n && value !== -1n) large |= value > 0n ? 1 : 2;
      }
      const cost = above * below + (large === 3 ? 1000 : large ? 100 : 0);
      if (above + below > 0 && cost < least) [best, least] = [column, cost];
    }
    return best < 0 ? undefined : best;
  }

  private tighten(column: number, isLower: boolean, constant: bigint): void {
    const bounds = this.bounds[column];
    if (isLower && -constant > bounds[0]) bounds[0] = -constant;
    if (!isLower && constant < bounds[1]) bounds[1] = constant;
    this.isEmpty ||= bounds[0] > bounds[1];
  }

  private followsFromBounds(row: Row): boolean {
    let least = row[row.length - 1];
    for (let i = 0; i < this.bounds.length; i++)
      if (row[i] !== 0n) least += row[i] * this.bounds[i][row[i] > 0n ? 0 : 1];
    return least >= 0n;
  }

  private keep(row: Row): void {
    const last = row.length - 1;
    const index = this.rows.findIndex((other) => {
      for (let i = 0; i < last; i++) if (other[i] !== row[i]) return false;
      return true;
    });
    if (index < 0 && this.rows.length < MOST_ROWS) this.rows.push(row);
    else if (index >= 0 && row[last] < this.rows[index][last]) this.rows[index] = row;
  }
}

/** Gives nothing if the system has no solution. */
export function boundsOf(objective: Form, { bounds, zero, atLeastZero }: System): Interval | undefined {
  const atoms = [...bounds.keys()].sort((a, b) => a.id - b.id);
  const [goal, last] = [atoms.length, atoms.length + 1];
  const rowOf = ({ parts, constant }: Form): Row => {
    const row = new Array<bigint>(last + 1).fill(0n);
    for (const [atom, factor] of parts) row[atoms.indexOf(atom)] = factor;
    row[last] = constant;
    return row;
  };
  const system = new Inequalities(
    [...atoms.map((atom) => bounds.get(atom) as Interval), objective.extremes].map(([low, high]) => [low, high]),
  );
  for (const form of atLeastZero) system.add(rowOf(form));
  for (let equations = [...zero.map(rowOf), rowOf(objective).with(goal, -1n)]; equations.length > 0; ) {
    const [whole, ...rest] = equations;
    if (rest.length === 0) system.propagate();
    const divisor = whole.slice(0, last).reduce(gcd, 0n);
    if (divisor === 0n ? whole[last] !== 0n : whole[last] % divisor !== 0n) return undefined;
    const equation = divisor > 1n ? whole.map((value) => value / divisor) : whole;
    const column = equation.findLastIndex((value, i) => i < goal && (value === 1n || value === -1n));
    const solved = (row: Row): Row =>
      column < 0 || row[column] === 0n ? row : combination(row, 1n, equation, -row[column] * equation[column]);
    equations = rest.map(solved);
    for (const row of column < 0 ? [equation, equation.map((value) => -value)] : system.take(column))
      system.add(solved(row));
  }
  for (let column = system.cheapest(goal); column !== undefined && !system.isEmpty; column = system.cheapest(goal)) {
    const rows = system.take(column);
    for (const a of rows) {
      for (const b of a[column] > 0n ? rows : [])
        if (b[column] < 0n) system.add(combination(a, -b[column], b, a[column]));
    }
  }
  return system.isEmpty ? undefined : system.bounds[goal];
}
