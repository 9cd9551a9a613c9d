// Which values are computed alike, and so can be computed together as the lanes of a vector.
import { CHUNK, type Traced } from './traced.js';

/** A value that is there already, or some of its bits. */
export interface Field {
  source: Traced;
  offset: number;
}

export function fieldOf(value: Traced): Field | undefined {
  const source = value.op === 'extract' ? value.args[0] : value;
  const isThere = source.isChunk || source.op === 'input' || source.op === 'sealed';
  return isThere && value.width < CHUNK ? { source, offset: value.offset } : undefined;
}

export interface Shape {
  id: number;
  /** The width of the widest step. */
  widest: number;
}

export class Shapes {
  private readonly byValue = new Map<Traced, Shape>();
  private readonly byKey = new Map<string, Shape>();

  of(value: Traced): Shape {
    let shape = this.byValue.get(value);
    if (shape) return shape;
    const { op, width, offset } = value;
    const field = fieldOf(value);
    const args = field ? [] : value.args.map((arg) => this.of(arg));
    const key = field ? `field ${width} ${offset % 8}` : `${op} ${width} ${offset} ${args.map(({ id }) => id)}`;
    shape = this.byKey.get(key) ?? {
      id: this.byKey.size,
      widest: Math.max(width, ...args.map(({ widest }) => widest)),
    };
    this.byKey.set(key, shape);
    this.byValue.set(value, shape);
    return shape;
  }

  group(values: Iterable<Traced>): Traced[][] {
    const groups = new Map<Shape, Traced[]>();
    for (const value of values) {
      const shape = this.of(value);
      if (!groups.get(shape)?.push(value)) groups.set(shape, [value]);
    }
    return [...groups.values()];
  }
}
