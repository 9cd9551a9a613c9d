// Semantics speak of one lane at a time. This finds the lanes that are computed alike, and computes them together. It
// knows operations and no instructions, and whatever has no vector form is done a lane at a time.
import { maskOf } from '../../../../core/bits/operations.js';
import type { Limbs } from '../../../../core/wasm/limbs.js';
import { type Kernel, WORD, type Word } from '../../../../core/wasm/words.js';
import { type ByteSource, gather, narrowed } from './gather.js';
import { isNotZero, lanewise, shiftLanes, signsOf, splat, vectorConstant, whole, withLane } from './instructions.js';
import { laneOperation } from './lane-operations.js';
import { fieldOf, Shapes } from './shapes.js';
import { CHUNK, type Traced } from './traced.js';

const LANE_WIDTHS = [8, 16, 32, 64];

/** As many values as fill a vector, all of one shape, and none wider than a lane. */
export type Lanes = readonly Traced[];

export class Vectoriser {
  private readonly shapes = new Shapes();
  private readonly chunks = new Map<Traced, Word>();
  private readonly packs = new Map<string, Word>();

  constructor(
    readonly kernel: Kernel,
    readonly limbs: (value: Traced) => Limbs,
  ) {}

  bind(input: Traced, word: Word): void {
    this.chunks.set(input, word);
  }

  /** Of any value of 128 bits. */
  chunk(value: Traced): Word {
    let word = this.chunks.get(value);
    if (word) return word;
    const { op, args } = value;
    if (op === 'sealed') word = this.chunk(args[0]);
    else if (op === 'and' || op === 'or' || op === 'xor' || op === 'not')
      word = whole(op, ...args.map((arg) => this.chunk(arg)));
    else if (op === 'ite')
      word = whole('select', this.chunk(args[1]), this.chunk(args[2]), this.masks([args[0], args[0]]));
    else word = this.assemble(value);
    this.chunks.set(value, word);
    return word;
  }

  /** Each value in its lane, with zeros above it. */
  pack(lanes: Lanes): Word {
    return this.together('values', lanes);
  }

  /** Of conditions: all ones in each lane where it holds. */
  masks(lanes: Lanes): Word {
    return this.together('masks', lanes);
  }

  /** Whether any, or all, of the conditions in a tree of `op` hold. */
  reduce(op: 'or' | 'and', root: Traced): Word {
    const leaves = new Set([root]);
    for (const value of leaves) if (value.op === op) for (const arg of value.args) leaves.add(arg);
    const sorted = [...leaves].filter((value) => value.op !== op).sort((a, b) => a.id - b.id);
    const [scalars, vectors]: Word[][] = [[], []];
    for (const group of this.shapes.group(sorted)) {
      const width = LANE_WIDTHS.find((lane) => lane >= this.shapes.of(group[0]).widest);
      if (!width || group.length < 2 || !group[0].fromVector) {
        scalars.push(...group.map((value) => this.limbs(value)[0]));
        continue;
      }
      for (let from = 0; from < group.length; from += CHUNK / width) {
        vectors.push(this.masks(Array.from({ length: CHUNK / width }, (_, i) => group[from + i] ?? group[from])));
      }
    }
    if (vectors.length > 0) {
      const all = vectors.reduce((a, b) => whole(op, a, b));
      scalars.push(op === 'or' ? isNotZero(all) : isNotZero(whole('not', all)).xor(1));
    }
    return scalars.reduce((a, b) => a.apply(op, b));
  }

  /** The conditions from `parts[from]` on as the bits of a word, if several of them are alike. */
  gatherBits(parts: readonly Traced[], from: number): { word: Word; count: number } | undefined {
    const first = parts[from];
    if (first.width !== 1 || !first.fromVector) return undefined;
    const areAlike = (count: number): boolean =>
      from + count <= parts.length && this.shapes.group(parts.slice(from, from + count)).length === 1;
    const count = [16, 8, 4, 2].find(areAlike);
    return count ? { word: signsOf(this.masks(parts.slice(from, from + count)), CHUNK / count), count } : undefined;
  }

  private together(form: 'values' | 'masks', lanes: Lanes): Word {
    const key = `${form} ${lanes.map(({ id }) => id)}`;
    let word = this.packs.get(key);
    if (!word) {
      word = this.compute(form, lanes);
      this.packs.set(key, word);
    }
    return word;
  }

  private compute(form: 'values' | 'masks', lanes: Lanes): Word {
    const [first] = lanes;
    const width = CHUNK / lanes.length;
    const scalar = (value: Traced): Word =>
      form === 'masks' ? this.kernel.of(0).sub(this.limbs(value)[0]) : this.limbs(value)[0];
    if (first.known !== undefined) {
      const parts = lanes.map((lane) => (form === 'masks' ? lane.sext(width) : (lane.zext(width) as Traced)));
      return vectorConstant(this.kernel, first.graph.join(parts).known as bigint);
    }
    const field = fieldOf(first);
    const fits = field && (field.offset % 8) + first.width <= width;
    if (fits) return this.fields(form, lanes);
    if (lanes.every((lane) => lane === first)) return splat(scalar(first), width);
    const isCramped = field || first.args.some((arg) => arg.width > width) || (first.op === 'mul' && width === 8);
    if (isCramped && width < WORD) {
      const halves = [lanes.slice(0, lanes.length / 2), lanes.slice(lanes.length / 2)];
      const [low, high] = halves.map((half) => this.together(form, half));
      return narrowed(low, high, width);
    }
    const word = isCramped ? undefined : laneOperation(this, form, lanes);
    if (word) return word;
    if (form === 'masks' && !isCramped)
      return lanewise('sub', width, vectorConstant(this.kernel, 0n), this.pack(lanes));
    return lanes.reduce((all, lane, i) => withLane(all, width, i, scalar(lane)), vectorConstant(this.kernel, 0n));
  }

  private source(value: Traced): Word {
    return value.width === CHUNK ? this.chunk(value) : splat(this.limbs(value)[0], WORD);
  }

  /** Moves the bytes that hold each field into its lane, and the field to the bottom of that. */
  private fields(form: 'values' | 'masks', lanes: Lanes): Word {
    const width = CHUNK / lanes.length;
    const size = lanes[0].width;
    const fields = lanes.flatMap((lane) => fieldOf(lane) ?? []);
    const place = fields[0].offset % width;
    const inPlace = place + size <= width && fields.every(({ offset }) => offset % width === place);
    const shift = inPlace ? place : place % 8;
    const bytes = fields.flatMap(({ source, offset }) =>
      Array.from({ length: width / 8 }, (_, i): ByteSource => [this.source(source), ((offset - shift) / 8 + i) % 16]),
    );
    const moved = gather(this.kernel, bytes);
    if (form === 'masks')
      return lanewise(
        'slt',
        width,
        shiftLanes('shl', width, moved, width - 1 - shift),
        vectorConstant(this.kernel, 0n),
      );
    const lowered = shiftLanes('lshr', width, moved, shift);
    return shift + size === width ? lowered : whole('and', lowered, splat(this.kernel.of(maskOf(size)), width));
  }

  /** Puts a value together from constants, bytes of other values, and groups of lanes that have to be computed. */
  private assemble(value: Traced): Word {
    const isPlain = (part: Traced): boolean => part.known !== undefined || fieldOf(part) !== undefined;
    const suits = (width: number): boolean => {
      let low = 0;
      return value.parts.every((part) => {
        low += part.width;
        return isPlain(part) || ((low - part.width) % width) + part.width <= width;
      });
    };
    const width = LANE_WIDTHS.find(suits) ?? WORD;
    const bytes = new Array<ByteSource>(16);
    const computed = new Map<number, Traced>();
    (value.lanes(width) as Traced[]).forEach((lane, index) => {
      const sources = (lane.lanes(8) as Traced[]).map((byte): ByteSource | undefined => {
        const field = fieldOf(byte);
        if (field && field.offset % 8 === 0) return [this.source(field.source), field.offset / 8];
        return byte.known === undefined ? undefined : Number(byte.known);
      });
      if (sources.includes(undefined)) computed.set(index, lane);
      else bytes.splice((index * width) / 8, width / 8, ...(sources as ByteSource[]));
    });
    const alone: number[] = [];
    for (const group of this.shapes.group(new Set(computed.values()))) {
      const indexes = [...computed].flatMap(([index, lane]) => (group.includes(lane) ? index : []));
      if (indexes.length === 1) alone.push(...indexes);
      const lanes = Array.from(
        { length: CHUNK / width },
        (_, i) => (indexes.includes(i) && computed.get(i)) || group[0],
      );
      for (const index of indexes.length > 1 ? indexes : []) {
        for (let at = (index * width) / 8; at < ((index + 1) * width) / 8; at++) bytes[at] = [this.pack(lanes), at];
      }
    }
    const rest = gather(this.kernel, bytes);
    return alone.reduce(
      (all, index) => withLane(all, width, index, this.limbs(computed.get(index) as Traced)[0]),
      rest,
    );
  }
}
