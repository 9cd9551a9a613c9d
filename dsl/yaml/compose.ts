import {
  type Alias,
  Composer,
  isAlias,
  isCollection,
  isMap,
  isPair,
  isScalar,
  Lexer,
  type ParsedNode,
  Parser,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { grouped } from '../../core/count.js';
import { InputError } from '../../core/diagnostic.js';
import { LIMITS } from '../../core/limits.js';
import { didYouMean, excerpt } from '../suggest.js';
import type { SourceFile } from './source-file.js';
import { QUOTE_NEGATION, type SyntaxProblem } from './syntax-errors.js';
import { type Invalid, type Mapping, type Node, type Pair, type Scalar, scalarAt } from './tree.js';

const STYLES: Readonly<Record<string, Scalar['style']>> = {
  QUOTE_SINGLE: 'single',
  QUOTE_DOUBLE: 'double',
  BLOCK_LITERAL: 'literal',
  BLOCK_FOLDED: 'folded',
};
const HARMLESS_TAG = /^tag:yaml\.org,2002:(str|int|float|bool|null|map|seq|merge)$/;

/** A block collection's own range takes in the comments and blank lines after it. */
function endOf(node: ParsedNode): number {
  return isCollection(node) && !node.flow ? lastItemEnd(node) : node.range[1];
}

function lastItemEnd({ items }: YAMLMap.Parsed | YAMLSeq.Parsed): number {
  const last = items[items.length - 1];
  return endOf(isPair<ParsedNode, ParsedNode | null>(last) ? (last.value ?? last.key) : last);
}

/** Turns the documents of one file into trees. An alias becomes the very node that it names, never a copy. */
class Converter {
  private readonly anchors = new Map<string, { node: Node; size: number }>();
  /** Nodes so far, as if every alias were written out, and how many of them aliases added. */
  private size = 0;
  private expansion = 0;

  /** `setAside` holds the tests that were cut from the text, by the line of each one's dash. */
  constructor(
    private readonly source: SourceFile,
    private readonly setAside: ReadonlyMap<number, Invalid>,
  ) {}

  convert(node: ParsedNode | null, near: number = 0): Node {
    if (!node) return this.scalar('', 'plain', near, near);
    const before = this.size++;
    if (isAlias(node)) return this.alias(node);
    const { anchor, tag, range } = node;
    if (anchor) this.anchors.delete(anchor);
    const converted =
      tag && !HARMLESS_TAG.test(tag)
        ? this.invalid(range, 'yaml-tag', 'YAML reads text that starts with ! as a tag', QUOTE_NEGATION)
        : this.content(node);
    if (anchor) this.anchors.set(anchor, { node: converted, size: this.size - before });
    return converted;
  }

  private content(node: Exclude<ParsedNode, Alias>): Node {
    const [start, end] = [node.range[0], endOf(node)];
    if (isScalar(node)) {
      const scalar = this.scalar(node.source ?? '', STYLES[node.type ?? ''] ?? 'plain', start, end);
      return (start === end && this.setAside.get(scalar.at.line)) || scalar;
    }
    if (isMap(node)) return this.mapping(node);
    const items = node.items.map((item) => this.convert(item, start));
    return { kind: 'list', items, flow: node.flow === true, at: this.source.position(start, end), start, end };
  }

  private scalar(text: string, style: Scalar['style'], start: number, end: number): Scalar {
    this.size += text.length >> 6;
    return scalarAt(this.source, text, style, start, end);
  }

  private invalid([start, end]: readonly number[], code: string, message: string, hint?: string): Invalid {
    const at = this.source.position(start, end);
    return { kind: 'invalid', diagnostic: new InputError(code, message, at, hint).diagnostic, at, start, end };
  }

  private alias({ source: name, range }: Alias.Parsed): Node {
    const anchored = this.anchors.get(name);
    if (!anchored) {
      const hint = didYouMean(name, this.anchors.keys()) ?? 'define the anchor first; quote text that starts with *';
      return this.invalid(range, 'unknown-alias', `*${excerpt(name)} names no complete anchor above it`, hint);
    }
    this.size += anchored.size;
    this.expansion += anchored.size;
    if (this.expansion > LIMITS.aliasExpansion) {
      const message = `aliases expand past the limit of ${grouped(LIMITS.aliasExpansion)} nodes`;
      throw new InputError('alias-expansion', message, this.source.position(range[0], range[1]), 'split the file');
    }
    return anchored.node;
  }

  private mapping(node: YAMLMap.Parsed): Mapping | Invalid {
    const [start, end] = [node.range[0], endOf(node)];
    const pairs: Pair[] = [];
    const bases: Node[] = [];
    let problem: Invalid | undefined;
    for (const item of node.items) {
      const key = this.convert(item.key, start);
      const value = this.convert(item.value, key.end);
      if (key.kind === 'invalid') problem ??= key;
      else if (key.kind !== 'scalar') {
        const hint = 'write an address without brackets, as in "rdi+8"; quote other text';
        problem ??= this.invalid([key.start, key.end], 'bad-key', 'a key must be text, not a list or mapping', hint);
      } else if (key.raw === '<<') {
        for (const base of value.kind === 'list' ? value.items : [value]) bases.push(base);
      } else if (isAlias(item.value)) {
        pairs.push({ key, value, alias: { start: item.value.range[0], end: item.value.range[1] } });
      } else pairs.push({ key, value });
    }
    const at = this.source.position(start, end);
    const lastEnd = node.items.length > 0 ? lastItemEnd(node) : undefined;
    const mapping: Mapping = { kind: 'mapping', pairs, flow: node.flow === true, lastEnd, at, start, end };
    return problem ?? (bases.length > 0 ? this.merge({ ...mapping, bases }, bases) : mapping);
  }

  /** A mapping's own keys win, and then the earlier of its bases. */
  private merge(mapping: Mapping, bases: Node[]): Mapping | Invalid {
    for (const base of bases) {
      if (base.kind === 'invalid') return base;
      if (base.kind !== 'mapping') {
        return this.invalid([mapping.start, mapping.end], 'bad-merge', '<< takes a mapping, or a list of mappings');
      }
      const taken = new Set(mapping.pairs.map(({ key }) => key.text.toLowerCase()));
      for (const pair of base.pairs) {
        if (!taken.has(pair.key.text.toLowerCase())) mapping.pairs.push({ ...pair, merged: true });
      }
    }
    return mapping;
  }
}

/** Feeds the parser by hand, to stop at the nesting limit before anything recurses that deep. */
function* tokensOf(source: SourceFile): ReturnType<Parser['parse']> {
  const parser = new Parser();
  for (const lexeme of new Lexer().lex(source.text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > LIMITS.nesting + 2) {
      const at = source.position(parser.offset, parser.offset);
      throw new InputError('nesting', `nesting passes the limit of ${LIMITS.nesting} levels`, at);
    }
  }
  yield* parser.end();
}

/** Each document's tree, or its first syntax error. Throws InputError when the file passes a limit. */
export function composeDocuments(
  source: SourceFile,
  setAside: ReadonlyMap<number, Invalid> = new Map(),
): (Node | SyntaxProblem)[] {
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, merge: false, resolveKnownTags: false });
  const converter = new Converter(source, setAside);
  return Array.from(composer.compose(tokensOf(source), true, source.text.length), ({ contents, errors }) => {
    if (errors.length === 0) return converter.convert(contents);
    const { code, message, pos } = errors.reduce((first, error) => (error.pos[0] < first.pos[0] ? error : first));
    return { kind: 'problem', code, message, start: pos[0], end: pos[1] };
  });
}
