// The bytes of one buffer, as terms.
import { PAGE_SIZE } from '../../../core/layout.js';
import type { Buffer, Shape } from '../../contract/buffer.js';
import type { Term } from '../../terms/index.js';
import type { AccessKind } from '../accesses.js';

const MOST_ROWS_LISTED = 64n;
const MOST_ROWS_APART = 4n;
const WIDE = 192;

/** Offsets and sizes are in bytes, and are signed 64-bit numbers. */
export class Extent {
  /** Of one row. */
  readonly size: Term;
  readonly rows: Term;
  readonly stride: Term;
  private readonly shape: Record<keyof Shape, Term>;

  constructor(
    readonly buffer: Buffer,
    readonly pointer: Term,
    { count, rows, stride, valid }: Shape,
  ) {
    const { terms } = pointer;
    this.shape = { count: terms.of(count), rows: terms.of(rows), stride: terms.of(stride), valid: terms.of(valid) };
    this.size = this.shape.count.mul(buffer.elementSize);
    this.rows = this.shape.rows;
    this.stride = this.shape.stride.mul(buffer.elementSize);
  }

  /** What follows from its fitting below `limit`, as far as that is cheap to say. */
  isPlausible(limit: bigint): Term[] {
    const { count, rows, stride, valid } = this.shape;
    const most = limit / BigInt(this.buffer.elementSize);
    const isLoose = count.eq(0).or(rows.ule(1));
    const reach = [isLoose.or(stride.add(most).ule(2n * most)), isLoose.or(stride.eq(0)).or(rows.ule(most))];
    return [
      valid,
      rows.known === 1n ? count.ule(most) : count.sge(0).and(rows.eq(0).or(count.ule(most))),
      rows.sge(0),
      ...reach,
    ];
  }

  /** The real addresses of its lowest byte and of the one past its highest, wide enough not to wrap. */
  get hull(): [Term, Term] {
    if (this.rows.known === 1n) return [this.pointer.zext(66), this.pointer.zext(66).add(this.size.zext(66))];
    const { count, rows, stride } = this.shape;
    const [first, bytes] = [this.pointer.zext(WIDE), this.buffer.elementSize];
    const isEmpty = count.eq(0).or(rows.eq(0));
    const reach = isEmpty.ite(first.like(0), rows.sub(1).sext(WIDE).mul(stride.sext(WIDE)).mul(bytes));
    const [below, above] = [reach.msb().ite(reach, reach.like(0)), reach.msb().ite(reach.like(0), reach)];
    return [first.add(below), first.add(above).add(isEmpty.ite(first.like(0), this.size.zext(WIDE)))];
  }

  /** Conditions under each of which an access is allowed. They spare a solver the division in the exact one. */
  plainlyAllows(kind: AccessKind, offset: Term, bytes: number): Term[] {
    if (this.rows.known === 1n || (kind === 'write' && this.buffer.access === 'read')) return [];
    return this.likelyRows(offset).map((row) => this.inRow(kind, row, offset, bytes));
  }

  allows(kind: AccessKind, offset: Term, bytes: number): Term {
    const { rows, stride } = this;
    if (kind === 'write' && this.buffer.access === 'read') return offset.lift(1, 0n);
    const inRow = (row: Term): Term => this.inRow(kind, row, offset, bytes);
    if (rows.known === 1n) return inRow(rows.like(0));
    // Rows that touch or overlap are one run of bytes.
    const step = stride.msb().ite(stride.neg(), stride);
    const lowest = stride.msb().ite(rows.sub(1).mul(stride), stride.like(0));
    const span = rows.sub(1).mul(step).add(this.size);
    const inRun = step
      .ule(this.size)
      .and(rows.ne(0))
      .and(this.withinRow(kind, lowest, offset, bytes, span));
    const nearest = offset.sub(lowest).udiv(step);
    const candidates =
      rows.known !== undefined && rows.known <= MOST_ROWS_LISTED
        ? Array.from({ length: Number(rows.known) }, (_, row) => rows.like(row))
        : [nearest, nearest.add(1), rows.sub(1), rows.like(0)].map((row) =>
            stride.msb().ite(rows.sub(1).sub(row), row),
          );
    return candidates.reduce((any, row) => any.or(inRow(row)), inRun);
  }

  /** When the bytes are its own, as far as the likely rows show. */
  holds(offset: Term, bytes: number): Term {
    const rows = this.rows.known === 1n ? [this.rows.like(0)] : this.likelyRows(offset);
    return rows.reduce((any, row) => any.or(this.inRow('write', row, offset, bytes)), offset.lift(1, 0n));
  }

  /** Some of its rows, as `hull` is: all of a few, or else the first two and the last. One that it lacks is empty. */
  get someRows(): [Term, Term][] {
    const { rows, stride, size } = this;
    if (rows.known === 1n) return [this.hull];
    const numbers =
      rows.known !== undefined && rows.known <= MOST_ROWS_APART
        ? Array.from({ length: Number(rows.known) }, (_, row) => rows.like(row))
        : [rows.like(0), rows.like(1), rows.sub(1)];
    return numbers.map((row) => {
      const start = this.pointer.zext(64).add(row.mul(stride)).zext(66);
      return [start, start.add(row.ult(rows).ite(size, size.like(0)).zext(66))];
    });
  }

  private inRow(kind: AccessKind, row: Term, offset: Term, bytes: number): Term {
    return row.ult(this.rows).and(this.withinRow(kind, row.mul(this.stride), offset, bytes));
  }

  private withinRow(kind: AccessKind, start: Term, offset: Term, bytes: number, size: Term = this.size): Term {
    const overread = kind === 'read' ? this.buffer.overread : 0;
    const fits = (place: Term, room: Term): Term => place.msb().not().and(place.add(bytes).ule(room));
    const place = offset.sub(start);
    if (overread !== 'page') return fits(place, size.add(overread));
    const intoPage = (distance: Term): Term =>
      this.pointer
        .zext(64)
        .add(distance)
        .and(PAGE_SIZE - 1);
    const before = intoPage(start);
    const after = intoPage(start.add(size).sub(1))
      .neg()
      .add(PAGE_SIZE - 1);
    return size.ne(0).and(fits(place.add(before), before.add(size).add(after)));
  }

  /** The multiples of the stride that an offset is plainly made with. */
  private likelyRows(offset: Term): Term[] {
    const { sums } = offset.terms;
    const [stride, { parts, constant }] = [sums.of(this.stride), sums.of(offset)];
    const signed = (value: bigint): bigint => BigInt.asIntN(64, value);
    const [[unit, scale] = []] = stride.parts;
    if (!unit || !scale) return stride.constant ? [offset.like(signed(constant) / signed(stride.constant))] : [];
    const row = [...parts].reduce((sum, [part, factor]) => {
      const times =
        part === unit
          ? unit.like(1)
          : part.op === 'mul' && part.args.includes(unit)
            ? part.args[1 - part.args.indexOf(unit)]
            : undefined;
      return times ? sum.add(times.mul(signed(factor) / signed(scale))) : sum;
    }, offset.like(0));
    return [row];
  }
}
