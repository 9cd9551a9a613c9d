// Changes values in YAML text and leaves every other character alone.
import type { TextEdit } from '../../core/read-text.js';
import type { Mapping, Node, Pair } from './tree.js';

/** A whole value. Its strings are written as they are. */
export type Literal = string | string[] | { [key: string]: string | string[] };
/** Keys to set in a mapping, whose other keys stay. With `null`, the keys that are added take that one's place. */
export type Patch = Map<string, Literal | Patch | null>;
type Change = Literal | Patch;

const WIDEST_FLOW = 100;

function flowMapping(entries: string[]): string {
  return entries.length > 0 ? `{ ${entries.join(', ')} }` : '{}';
}

function keyText(key: string): string {
  return /^\w[\w.+-]*$/.test(key) ? key : JSON.stringify(key);
}

function findPair({ pairs }: Mapping, key: string): Pair | undefined {
  return pairs.find((pair) => pair.key.text === key) ?? pairs.find((pair) => pair.key.text.toLowerCase() === key);
}

function nodeText(node: Node): string {
  if (node.kind === 'list') return `[${node.items.map(nodeText).join(', ')}]`;
  if (node.kind === 'scalar') return /^[\w.+-]*$/.test(node.text) ? node.text : JSON.stringify(node.text);
  return changeText(new Map(), node);
}

/** `base` is what a patch goes over. */
function entriesOf(patch: Patch, base: Node | undefined): string[] {
  const entries = new Map<Pair | string, string>();
  const mapping = base?.kind === 'mapping' ? base : undefined;
  for (const pair of mapping?.pairs ?? []) entries.set(pair, `${keyText(pair.key.text)}: ${nodeText(pair.value)}`);
  for (const [key, change] of patch) {
    const pair = mapping && findPair(mapping, key);
    if (change === null) entries.delete(pair ?? key);
    else entries.set(pair ?? key, `${keyText(key)}: ${changeText(change, pair?.value)}`);
  }
  return [...entries.values()];
}

function changeText(change: Change, base?: Node): string {
  if (typeof change === 'string') return change;
  if (Array.isArray(change)) return `[${change.join(', ')}]`;
  return flowMapping(
    change instanceof Map ? entriesOf(change, base) : entriesOf(new Map(Object.entries(change)), undefined),
  );
}

/** Thrown when a change would also alter something else that shares the text. */
class Shared extends Error {}

export class Editor {
  private readonly edits: TextEdit[] = [];
  /** In how many places each node stands, once aliases and merge keys are followed. */
  private readonly uses = new Map<Node, number>();
  private readonly heirs = new Map<Node, Set<Mapping>>();

  constructor(
    private readonly text: string,
    roots: readonly Node[],
  ) {
    for (const root of roots) this.count(root);
  }

  /** In order. */
  get result(): TextEdit[] {
    return this.edits.toSorted((a, b) => a.start - b.start);
  }

  /** Makes all of a patch, or none of it if an anchor would carry it to other places. */
  apply(mapping: Mapping, patch: Patch): boolean {
    const before = this.edits.length;
    try {
      this.patch(mapping, patch);
      return true;
    } catch (caught) {
      if (!(caught instanceof Shared)) throw caught;
      this.edits.length = before;
      return false;
    }
  }

  private count(node: Node): void {
    this.uses.set(node, (this.uses.get(node) ?? 0) + 1);
    if (node.kind === 'list') for (const item of node.items) this.count(item);
    if (node.kind !== 'mapping') return;
    for (const { value } of node.pairs) this.count(value);
    for (const base of node.bases ?? []) this.heirs.set(base, (this.heirs.get(base) ?? new Set()).add(node));
  }

  private isAlone(node: Node): boolean {
    if (this.uses.get(node) !== 1 || this.heirs.has(node)) return false;
    if (node.kind === 'list') return node.items.every((item) => this.isAlone(item));
    return node.kind !== 'mapping' || node.pairs.every(({ value }) => this.isAlone(value));
  }

  private patch(mapping: Mapping, patch: Patch): void {
    const heirs = [...(this.heirs.get(mapping) ?? [])];
    const added: [string, Change, Node | undefined][] = [];
    let removed: Pair | undefined;
    for (const [key, change] of patch) {
      const inherits = (heir: Mapping): boolean => findPair(heir, key)?.merged ?? !findPair(heir, key);
      if (this.uses.get(mapping) !== 1 || heirs.some(inherits)) throw new Shared();
      const pair = findPair(mapping, key);
      if (change === null) {
        if (!pair || pair.merged || pair.alias || !this.isAlone(pair.value)) throw new Shared();
        removed = pair;
      } else if (!pair || pair.merged) added.push([key, change, pair?.value]);
      else this.change(pair, change, mapping);
    }
    const lineBreak = `\n${' '.repeat((mapping.at.column ?? 1) - 1)}`;
    const entries = added.map(([key, change, base]) => `${keyText(key)}:${this.valueText(change, base, mapping)}`);
    const text = entries.join(mapping.flow ? ', ' : lineBreak);
    if (removed) this.remove(removed, mapping, text);
    else if (text) this.append(mapping, text, lineBreak);
  }

  /** With the space or line break that goes before it. */
  private valueText(change: Change, base: Node | undefined, parent: Mapping): string {
    const flow = changeText(change, base);
    if (parent.flow || flow.length <= WIDEST_FLOW || !(change instanceof Map)) return ` ${flow}`;
    const lineBreak = `\n${' '.repeat((parent.at.column ?? 1) + 1)}`;
    return lineBreak + entriesOf(change, base).join(lineBreak);
  }

  private append({ flow, lastEnd, start }: Mapping, text: string, lineBreak: string): void {
    if (lastEnd === undefined) this.insert(start + 1, this.text[start + 1] === '}' ? ` ${text} ` : ` ${text}`);
    else if (flow) this.insert(lastEnd, `, ${text}`);
    else this.insert(this.endOfLine(this.trimmed(lastEnd)), lineBreak + text);
  }

  private remove({ key, value }: Pair, { flow }: Mapping, replacement: string): void {
    const comma = flow && !replacement ? (/^\s*, */.exec(this.text.slice(value.end, value.end + 200))?.[0] ?? '') : '';
    let start = key.start;
    if (!replacement && !comma) start = this.trimmed(start, flow ? /[ ,]/ : / /);
    if (!replacement && !flow && this.text[value.end] === '\n') start--;
    this.edits.push({ start, end: value.end + comma.length, text: replacement });
  }

  private change({ key, value, alias }: Pair, change: Change, parent: Mapping): void {
    if (alias) this.edits.push({ ...alias, text: changeText(change, value) });
    else if (change instanceof Map && value.kind === 'mapping') this.patch(value, change);
    else if (!this.isAlone(value)) throw new Shared();
    else if (value.start < value.end) this.replace(value, change);
    else {
      const colon = this.trimmed(value.start);
      const text = this.valueText(
        change,
        undefined,
        this.text[value.start] === '#' ? { ...parent, flow: true } : parent,
      );
      const end = this.text[value.start] === ',' ? value.start : colon;
      this.edits.push({ start: colon, end, text: colon === key.end ? `:${text}` : text });
    }
  }

  /** Where the shape stays the same only the scalars that differ are touched, so comments among them survive. */
  private replace(node: Node, change: Change): void {
    const keys = typeof change === 'string' || change instanceof Map ? [] : Object.entries(change);
    if (node.kind === 'list' && Array.isArray(change) && change.length === node.items.length) {
      for (const [index, item] of node.items.entries()) this.replace(item, change[index]);
    } else if (node.kind === 'list' && node.items.length === 1 && typeof change === 'string') {
      this.replace(node.items[0], change);
    } else if (
      node.kind === 'mapping' &&
      keys.length === node.pairs.length &&
      keys.length > 0 &&
      keys.every(([key]) => findPair(node, key))
    ) {
      for (const [key, part] of keys) this.replace((findPair(node, key) as Pair).value, part);
    } else if (node.kind !== 'scalar' || node.text !== change) {
      this.edits.push({ start: node.start, end: this.trimmed(node.end), text: changeText(change) });
    }
  }

  private insert(at: number, text: string): void {
    this.edits.push({ start: at, end: at, text });
  }

  /** `offset`, moved back over white space. */
  private trimmed(offset: number, blank: RegExp = /\s/): number {
    let at = offset;
    while (at > 0 && blank.test(this.text[at - 1])) at--;
    return at;
  }

  private endOfLine(offset: number): number {
    const end = this.text.indexOf('\n', offset);
    return end < 0 ? this.text.length : end;
  }
}
