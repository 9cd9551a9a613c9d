// Large spec files are written by programs, in the plainest YAML, and the library would take longer to read their tests
// than we take to run them. This reads that subset into the same tree, and gives up at the first sign of anything else.
import { LIMITS } from '../../core/limits.js';
import type { SourceFile } from './source-file.js';
import { type Node, type Pair, type Scalar, scalarAt } from './tree.js';

/** Tabs, control characters, and the line breaks and marks of Unicode. */
const UNUSUAL = /[^\n -~\u00a1-\u2027\u202a-\ud7ff]/;
const KEY = /(?:\w[\w+-]{0,99}|"[^"\\\n]{0,99}")(?=:[ \n])/y;
const QUOTED = /"[^"\\\n]*"|'[^'\n]*'/y;
const PLAIN = /-?\w(?: *(?:[^ \n:#]|:(?=[^ \n])))*/y;
const PLAIN_IN_FLOW = /-?\w(?: *[^ \n:#,[\]{}])*/y;
/** The end of a line, the blank and comment lines after it, and the next one's indentation. */
const LINE_END = /(?: +#.*| *)(?:\n *(?:#.*)?(?=\n))*\n */y;

class NotSimple {}

class SimpleReader {
  private at = 0;
  /** The column of `at` after a change of line; -1 at the end of the text. */
  private indent = 0;
  private readonly text: string;

  constructor(private readonly source: SourceFile) {
    this.text = source.text;
  }

  document(): Node {
    if (/^[#\n]/.test(this.text)) {
      this.at = this.text.indexOf('\n');
      this.nextLine();
    }
    const root = this.indent === 0 ? this.block(0) : undefined;
    if (!root || this.indent !== -1) throw new NotSimple();
    return root;
  }

  private take(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    const found = pattern.test(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  private skipSpaces(): void {
    while (this.text[this.at] === ' ') this.at++;
  }

  private nextLine(): void {
    if (!this.take(LINE_END)) throw new NotSimple();
    this.indent = this.at === this.text.length ? -1 : this.at - this.text.lastIndexOf('\n', this.at - 1) - 1;
  }

  private scalar(pattern: RegExp): Scalar {
    const start = this.at;
    if (!this.take(pattern)) throw new NotSimple();
    const quote = this.text[start];
    const style = quote === '"' ? 'double' : quote === "'" ? 'single' : 'plain';
    const margin = style === 'plain' ? 0 : 1;
    return scalarAt(this.source, this.text.slice(start + margin, this.at - margin), style, start, this.at);
  }

  private key(): Scalar {
    const key = this.scalar(KEY);
    this.at++;
    this.skipSpaces();
    return key;
  }

  private list(items: Node[], flow: boolean, start: number, end: number): Node {
    return { kind: 'list', items, flow, at: this.source.position(start, end), start, end };
  }

  private mapping(pairs: Pair[], flow: boolean, start: number, end: number): Node {
    return {
      kind: 'mapping',
      pairs,
      flow,
      lastEnd: pairs.at(-1)?.value.end,
      at: this.source.position(start, end),
      start,
      end,
    };
  }

  private block(depth: number): Node {
    if (depth > LIMITS.nesting / 2) throw new NotSimple();
    const { at: start, indent } = this;
    const atDash = (): boolean => this.text.startsWith('- ', this.at);
    if (atDash()) {
      const items: Node[] = [];
      do items.push(this.item(indent, depth));
      while (this.indent === indent && atDash());
      return this.list(items, false, start, items[items.length - 1].end);
    }
    const pairs: Pair[] = [];
    do pairs.push({ key: this.key(), value: this.value(indent, depth) });
    while (this.indent === indent);
    return this.mapping(pairs, false, start, pairs[pairs.length - 1].value.end);
  }

  private item(indent: number, depth: number): Node {
    const dash = this.at++;
    this.skipSpaces();
    KEY.lastIndex = this.at;
    if (!KEY.test(this.text)) return this.restOfLine(indent, depth);
    this.indent = indent + this.at - dash;
    return this.block(depth + 1);
  }

  private value(indent: number, depth: number): Node {
    if (this.text[this.at] !== '\n') return this.restOfLine(indent, depth);
    this.nextLine();
    const isListBeside = this.indent === indent && this.text.startsWith('- ', this.at);
    if (this.indent <= indent && !isListBeside) throw new NotSimple();
    return this.block(depth + 1);
  }

  private restOfLine(indent: number, depth: number): Node {
    const node = this.text.startsWith('|\n', this.at) ? this.literal(indent) : this.inline(PLAIN, depth);
    this.nextLine();
    if (this.indent > indent) throw new NotSimple();
    return node;
  }

  /** One without blank lines. It leaves `at` on its last line break. */
  private literal(indent: number): Scalar {
    const start = this.at;
    this.at += 2;
    this.skipSpaces();
    const margin = ' '.repeat(this.at - start - 2);
    if (margin.length <= indent) throw new NotSimple();
    let [content, end] = ['', start + 2];
    while (this.text.startsWith(margin, end)) {
      const line = this.text.slice(end + margin.length, this.text.indexOf('\n', end) + 1);
      if (line.trim() === '') throw new NotSimple();
      content += line;
      end += margin.length + line.length;
    }
    this.at = end;
    this.skipSpaces();
    if (/[\n#]/.test(this.text[this.at] ?? '')) throw new NotSimple();
    this.at = end - 1;
    return scalarAt(this.source, content, 'literal', start, end);
  }

  private inline(plain: RegExp, depth: number): Node {
    const start = this.at;
    const opener = this.text[start];
    if (opener !== '{' && opener !== '[') return this.scalar(opener === '"' || opener === "'" ? QUOTED : plain);
    if (depth > LIMITS.nesting / 2) throw new NotSimple();
    const [pairs, items]: [Pair[], Node[]] = [[], []];
    do {
      this.at++;
      this.skipSpaces();
      if (opener === '{') pairs.push({ key: this.key(), value: this.inline(PLAIN_IN_FLOW, depth + 1) });
      else items.push(this.inline(PLAIN_IN_FLOW, depth + 1));
      this.skipSpaces();
    } while (this.text[this.at] === ',');
    if (this.text[this.at++] !== (opener === '{' ? '}' : ']')) throw new NotSimple();
    return opener === '{' ? this.mapping(pairs, true, start, this.at) : this.list(items, true, start, this.at);
  }
}

/** The file's one document, or nothing if it is not in the subset. */
export function readSimpleYaml(source: SourceFile): Node | undefined {
  if (!source.text.endsWith('\n') || UNUSUAL.test(source.text)) return undefined;
  try {
    return new SimpleReader(source).document();
  } catch (caught) {
    // A RangeError is a regular expression out of stack, on a line of megabytes.
    if (caught instanceof NotSimple || caught instanceof RangeError) return undefined;
    throw caught;
  }
}
