import { parseFloatText } from '../../core/float-text.js';
import { LIMITS } from '../../core/limits.js';
import { parseInteger } from '../integer.js';
import type { Located } from '../model.js';
import { didYouMean, excerpt } from '../suggest.js';
import {
  type BinaryOperator,
  type Expression,
  errorAt,
  type Node,
  type Shape,
  type Span,
  type UnaryOperator,
} from './syntax.js';

/** Loosest first. Unlike in C, comparisons are looser than `&`, `^` and `|`. */
const LEVELS = ['||', '&&', '== !=', '< <= > >=', '|', '^', '&', '<< >>', '+ -', '* / %'];
const LEVEL_OF = new Map(LEVELS.flatMap((operators, level) => operators.split(' ').map((text) => [text, level])));
const COMPARISON_LEVELS = [LEVEL_OF.get('=='), LEVEL_OF.get('<')];
/** Operators in a row make the tree taller without any brackets. */
const MAX_HEIGHT = 10 * LIMITS.nesting;

const FUNCTIONS = [
  ...['old', 'popcount', 'min', 'max', 'abs', 'isnan', 'bits', 'f32', 'f64', 'f80'],
  ...['len', 'num', 'all', 'any', 'sum'],
  ...[8, 16, 32, 64, 128].flatMap((width) => [`u${width}`, `i${width}`]),
  ...[8, 16, 32, 64].map((width) => `mem${width}`),
];

const TOKEN =
  /\.\.[.=]?|0x\w*\.?\w*p[+-]\d+|(?:\d[\d_]*\.?|\.\d)[\d_]*e[+-]\d+|\.?\w(?:\w|\.(?!\.))*|'[ -[\]-~]'|===|!==|>>>|\*\*|[<>=!]=|=>|<>|<<|>>|&&|\|\||\S/giu;

const HINTS = new Map(
  Object.entries({
    '=': 'compare with ==',
    '===': 'compare with ==',
    '!==': 'write !=',
    '<>': 'write !=',
    '=>': 'write "a implies b" as !a || b',
    '>>>': 'write >>, after a cast such as u32() for a logical shift',
    '**': 'write a power of two as 1 << n',
    '[': 'read memory with mem8(address), mem16, mem32 or mem64',
    '*': 'read memory with mem8(address), mem16, mem32 or mem64',
    '%': 'write a register without the %',
    ',': 'join conditions with &&, or write them as a list',
    '...': 'write a range as a..b, which stops before b',
    '..=': 'write a range as a..b + 1',
    and: 'write &&',
    or: 'write ||',
    not: 'write !',
    xor: 'write ^',
  }),
);

interface Token extends Span {
  text: string;
}

class Parser {
  private readonly tokens: Token[];
  private next = 0;
  private depth = 0;

  constructor(private readonly source: Located) {
    const { text } = source;
    this.tokens = Array.from(text.matchAll(TOKEN), ({ 0: text, index }) => ({
      text,
      start: index,
      end: index + text.length,
    }));
    this.tokens.push({ text: '', start: text.length, end: text.length });
  }

  whole(): Node {
    const root = this.conditional();
    this.expect('', 'an operator');
    return root;
  }

  private get token(): Token {
    return this.tokens[this.next];
  }

  private fail(span: Span, message: string, hint?: string): never {
    throw errorAt(this.source, span, 'bad-expression', message, hint);
  }

  private unexpected(wanted: string): never {
    const { text } = this.token;
    const before = this.tokens[this.next - 1]?.text.toLowerCase();
    const hint =
      HINTS.get(text.toLowerCase()) ??
      (before === 'not' ? HINTS.get(before) : undefined) ??
      (before === ')' && /^\w/.test(text) ? 'write a cast as a call, such as u32(x) or i64(x)' : undefined);
    return this.fail(this.token, `expected ${wanted} but found ${text ? `"${excerpt(text)}"` : 'the end'}`, hint);
  }

  private accept(text: string): boolean {
    const found = this.token.text === text;
    if (found) this.next++;
    return found;
  }

  private expect(text: string, wanted: string = `"${text}"`): void {
    if (!this.accept(text)) this.unexpected(wanted);
  }

  /** A node that runs from `start` to the last token taken. */
  private node(shape: Shape, start: number, operands: Node[] = []): Node {
    const span = { start, end: this.tokens[this.next - 1].end };
    const height = 1 + operands.reduce((tallest, operand) => Math.max(tallest, operand.height), 0);
    if (height > MAX_HEIGHT) this.fail(span, `more than ${MAX_HEIGHT} operators in a row`, 'split it into a list');
    return { ...shape, ...span, operands, height };
  }

  private nested(parse: () => Node): Node {
    if (this.depth++ > LIMITS.nesting) this.fail(this.token, `nesting passes the limit of ${LIMITS.nesting} levels`);
    const node = parse();
    this.depth--;
    return node;
  }

  private conditional(): Node {
    return this.nested(() => {
      const condition = this.binary(0);
      if (!this.accept('?')) return condition;
      const whenTrue = this.conditional();
      this.expect(':');
      return this.node({ kind: 'conditional' }, condition.start, [condition, whenTrue, this.conditional()]);
    });
  }

  private binary(loosest: number): Node {
    const { start } = this.token;
    let left = this.unary();
    for (let previous = -1; ; ) {
      const { token } = this;
      const level = LEVEL_OF.get(token.text);
      if (level === undefined || level < loosest) return left;
      // In C, 0 <= x < 10 is always true.
      if (level === previous && COMPARISON_LEVELS.includes(level)) {
        this.fail(token, 'comparisons do not chain', 'join them with &&, as in 0 <= x && x < 10, or add brackets');
      }
      this.next++;
      previous = level;
      left = this.node({ kind: 'binary', operator: token.text as BinaryOperator }, start, [
        left,
        this.binary(level + 1),
      ]);
    }
  }

  private unary(): Node {
    const { token } = this;
    const { text, start } = token;
    if (this.accept('(')) {
      const inner = this.conditional();
      this.expect(')');
      return inner;
    }
    if (!/^([-+~!]$|\.?\w|'.')/.test(text)) this.unexpected('a value');
    this.next++;
    if (/^[-+~!]$/.test(text)) {
      return this.node({ kind: 'unary', operator: text as UnaryOperator }, start, [this.nested(() => this.unary())]);
    }
    if (/^(\.?\d|')/.test(text)) return this.node(this.literal(token), start);
    if (this.token.text === '[') return this.element(token);
    return this.accept('(') ? this.call(token) : this.node({ kind: 'name', name: text }, start);
  }

  private element({ text: name, start }: Token): Node {
    const indices: Node[] = [];
    const suffixes: string[] = [];
    while (this.accept('[')) {
      indices.push(this.conditional());
      this.expect(']');
      suffixes.push(/^\.[a-z_]/i.test(this.token.text) ? this.tokens[this.next++].text : '');
    }
    return this.node({ kind: 'element', name, suffixes }, start, indices);
  }

  private quantifier(name: 'all' | 'any' | 'sum', token: Token): Node {
    const variable = this.token.text;
    if (!/^[a-z_]\w*$/i.test(variable) || this.tokens[this.next + 1]?.text.toLowerCase() !== 'in') {
      const body = name === 'sum' ? 'p[i]' : 'p[i] > 0';
      this.fail(token, `${name} takes a variable and a range`, `write it as ${name}(i in 0..n, ${body})`);
    }
    this.next += 2;
    const low = this.conditional();
    this.expect('..');
    const high = this.conditional();
    this.expect(',');
    const body = this.conditional();
    this.expect(')');
    return this.node({ kind: 'quantifier', name, variable }, token.start, [low, high, body]);
  }

  private literal(token: Token): Shape {
    const { text } = token;
    const value = text[0] === "'" ? BigInt(text.charCodeAt(1)) : parseInteger(text);
    if (value !== undefined) return { kind: 'integer', value };
    if (parseFloatText(text, 64) !== undefined) return { kind: 'float', text };
    const hint = /[ulf]$/i.test(text) ? 'numbers are exact and take no suffix' : undefined;
    return this.fail(token, `"${excerpt(text)}" is not a number`, hint);
  }

  private call(token: Token): Node {
    const name = token.text.toLowerCase();
    if (!FUNCTIONS.includes(name)) {
      const hint = name === 'st' ? 'write st0 to st7' : (HINTS.get(name) ?? didYouMean(name, FUNCTIONS));
      this.fail(token, `unknown function "${excerpt(token.text)}"`, hint ?? `there are ${FUNCTIONS.join(', ')}`);
    }
    if (name === 'all' || name === 'any' || name === 'sum') return this.quantifier(name, token);
    const operands = [this.conditional()];
    while (this.accept(',')) operands.push(this.conditional());
    this.expect(')');
    const several = name === 'min' || name === 'max';
    if (several !== operands.length > 1)
      this.fail(token, `${name} takes ${several ? 'two or more values' : 'one value'}`);
    return this.node({ kind: 'call', name }, token.start, operands);
  }
}

export function parseExpression(source: Located): Expression {
  return { text: source.text, at: source.at, root: new Parser(source).whole() };
}
