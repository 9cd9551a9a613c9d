// YAML with aliases and merge keys resolved. Every scalar is text: what it means depends on where it stands.
import type { Diagnostic, Position } from '../../core/diagnostic.js';
import type { SourceFile } from './source-file.js';

interface Placed {
  at: Position;
  /** Offsets into the file's text. */
  start: number;
  end: number;
}

export interface Scalar extends Placed {
  kind: 'scalar';
  text: string;
  style: 'plain' | 'single' | 'double' | 'literal' | 'folded';
  /** The node as it is in the file. */
  raw: string;
  /** What follows a plain scalar on its line, from the `#`. */
  comment?: string;
}

export interface List extends Placed {
  kind: 'list';
  items: Node[];
  flow: boolean;
}

export interface Pair {
  key: Scalar;
  value: Node;
  /** It came from a merge key. */
  merged?: true;
  /** Where the value is written, when that is as an alias. */
  alias?: { start: number; end: number };
}

export interface Mapping extends Placed {
  kind: 'mapping';
  pairs: Pair[];
  flow: boolean;
  /** Where its last value ends. Absent when nothing is written in it. */
  lastEnd?: number;
  /** What its merge keys name. */
  bases?: Node[];
}

/** Something that could not be read. It is reported by whatever reaches it, and so costs only that test. */
export interface Invalid extends Placed {
  kind: 'invalid';
  diagnostic: Diagnostic;
  /** When it stands for a whole test: that test's name, as far as it can be told. */
  name?: string;
}

export type Node = Scalar | List | Mapping | Invalid;

export function isBlank(node: Node): boolean {
  return node.kind === 'scalar' && node.style === 'plain' && (node.text === '' || /^(~|null)$/i.test(node.text));
}

/** In double quotes YAML turns `\x41` into `A`. This undoes that, for text that is meant as hex. */
export function withHexEscapes(scalar: Scalar): Scalar {
  if (scalar.style !== 'double' || !/(?<!\\)\\x/.test(scalar.raw)) return scalar;
  return { ...scalar, text: scalar.raw.slice(1, -1).replace(/\\[nrt]|\\$/gm, ' '), style: 'single' };
}

/** The pair whose key is `name`, in any letter case. */
export function pairOf(node: Node | undefined, name: string): Pair | undefined {
  return node?.kind === 'mapping' ? node.pairs.find(({ key }) => key.text.toLowerCase() === name) : undefined;
}

export function scalarAt(source: SourceFile, text: string, style: Scalar['style'], start: number, end: number): Scalar {
  const raw = source.text.slice(start, end);
  const scalar: Scalar = { kind: 'scalar', text, style, raw, at: source.position(start, end), start, end };
  let next = end;
  while (source.text[next] === ' ' || source.text[next] === '\t') next++;
  if (style === 'plain' && source.text[next] === '#') {
    scalar.comment = source.text.slice(next, source.endOfLine(source.position(next, next).line));
  }
  return scalar;
}
