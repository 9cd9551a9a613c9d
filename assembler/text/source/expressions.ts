import { littleEndian } from '../../../core/bytes.js';
import { binary, type Expression, fits, symbol, withinLimit } from '../expression.js';
import { Problem } from '../problem.js';
import { REGISTERS } from '../registers.js';
import { internalName } from '../statements.js';
import { gnuStringBytes, parseNumber, stringBytes } from './literals.js';
import type { Scope } from './scope.js';
import { isName, isString, NAME_OPEN, nameOf, type Tokens } from './tokens.js';

function precedences(...levels: string[]): Map<string, number> {
  return new Map(levels.flatMap((level, index) => level.split(' ').map((operator) => [operator, index + 1] as const)));
}

const COMPARISONS = '== != <> < <= > >=';
const PRECEDENCE = {
  gnu: precedences('||', '&&', COMPARISONS, '+ -', '| & ^', '* / % << >>'),
  nasm: precedences('||', '&&', `${COMPARISONS} =`, '|', '^', '&', '<< >>', '+ -', '* / % // %%'),
  plain: precedences('||', '&&', COMPARISONS, '| or', '^ xor', '& and', '<< >>', '+ -', '* / % mod shl shr'),
  masm: precedences('or xor | ^', 'and &', 'eq ne lt le gt ge', '+ -', '* / mod shl shr << >>'),
};
const SPELLINGS: ReadonlyMap<string, string> = new Map(
  'or:| xor:^ and:& mod:% shl:<< shr:>> eq:== =:== ne:!= <>:!= lt:< le:<= gt:> ge:>= //:/ %%:%'
    .split(' ')
    .map((pair) => pair.split(':') as [string, string]),
);

function fitsWord(value: Expression): boolean {
  return typeof value !== 'bigint' || fits(value, 64);
}

/** The GNU assembler and NASM work on signed numbers of 64 bits, which wrap round. */
function inWords(operator: string, left: Expression, right: Expression, nasm: boolean): Expression {
  if (!fitsWord(left) || !fitsWord(right))
    throw new Problem('number-too-wide', 'arithmetic is on 64 bits, and this has more');
  const signed = (value: Expression): Expression => binary('as signed', value, 0n);
  if (operator === '<<' || operator === '>>') right = binary('as count', right, 0n);
  const isWidthless = /^([-+*&|^]|<<)$/.test(operator);
  // NASM compares by the sign of the difference, which may have wrapped.
  const result =
    nasm && /^[<>]=?$/.test(operator)
      ? binary(operator, signed(binary('-', left, right)), 0n)
      : isWidthless
        ? binary(operator, left, right)
        : binary(operator, signed(left), signed(right));
  return fitsWord(result) ? result : signed(result);
}

/** Reads arithmetic, with the operators and the precedence of the dialect. */
export class ExpressionReader {
  private readonly precedence: ReadonlyMap<string, number>;

  constructor(
    protected readonly tokens: Tokens,
    protected readonly scope: Scope,
  ) {
    const { dialect } = scope;
    this.precedence = PRECEDENCE[dialect === 'att' || dialect === 'intel' ? 'gnu' : dialect];
  }

  expression(lowest: number = 1): Expression {
    let left = this.unary();
    for (;;) {
      const written = this.tokens.word();
      const level = this.precedence.get(written) ?? 0;
      if (level < lowest) return left;
      this.tokens.next();
      left = this.combine(written, left, this.expression(level + 1));
    }
  }

  private combine(written: string, left: Expression, right: Expression): Expression {
    const nasm = this.scope.dialect === 'nasm';
    const operator = nasm && /^[/%]$/.test(written) ? `unsigned ${written}` : (SPELLINGS.get(written) ?? written);
    const result = nasm || this.scope.isGnu ? inWords(operator, left, right, nasm) : binary(operator, left, right);
    // True is -1, except in NASM.
    return !nasm && COMPARISONS.split(' ').includes(operator) ? binary('-', 0n, result) : result;
  }

  protected unary(): Expression {
    const { tokens } = this;
    // With one segment, and the image based at 0, neither changes an address.
    if (tokens.peek(1) === ':' && tokens.accept('flat')) tokens.next();
    if (this.scope.dialect === 'masm') tokens.accept('imagerel');
    if (this.scope.dialect === 'masm' && isName(tokens.peek(1))) tokens.accept('offset');
    const operator = tokens.word();
    const spelt = operator === 'not' && (this.scope.dialect === 'masm' || /^\d/.test(tokens.peek(1)));
    if (!spelt && (operator.length !== 1 || !'-+~!'.includes(operator))) return this.primary();
    tokens.next();
    const operand = tokens.nested(() => this.unary());
    if (operator === '+') return operand;
    if (operator === '-') {
      const negated = binary('-', 0n, operand);
      const wraps = (this.scope.isGnu || this.scope.dialect === 'nasm') && fitsWord(operand) && !fitsWord(negated);
      return wraps ? binary('as signed', negated, 0n) : negated;
    }
    return operator === '!' ? binary('==', operand, 0n) : { kind: 'not', operand };
  }

  protected enclosed(close: string): Expression {
    const inner = this.tokens.nested(() => this.expression());
    this.tokens.expect(close);
    return inner;
  }

  protected primary(): Expression {
    const { tokens } = this;
    const token = tokens.peek();
    // To the GNU assembler, double quotes are for a name. Elsewhere, they may be for one character.
    const shortestName = this.scope.dialect === 'plain' ? 3 : 1;
    if (tokens.accept('(')) return this.enclosed(')');
    if (/^\d/.test(token)) return this.number(tokens.next());
    if (isName(token) || (token[0] === '"' && token.length > shortestName && !this.scope.rawStrings)) {
      return this.name(tokens.next());
    }
    if (!isString(token)) throw tokens.unexpected('a value');
    const { isGnu, rawStrings } = this.scope;
    const bytes = Uint8Array.from(isGnu ? gnuStringBytes(tokens.next()) : stringBytes(tokens.next(), rawStrings));
    if (bytes.length > 1 && this.scope.dialect !== 'nasm' && this.scope.dialect !== 'masm') {
      throw new Problem(
        'bad-string',
        `assemblers disagree on the order of the bytes in ${token}`,
        'write it as a number, or set "syntax"',
      );
    }
    return withinLimit(littleEndian(this.scope.dialect === 'masm' ? bytes.reverse() : bytes));
  }

  private number(token: string): Expression {
    const { scope } = this;
    const [, label, direction] = /^(\d+)([bf])$/.exec(token) ?? [];
    const target = label && !scope.rawStrings ? scope.numberedLabel(label, direction === 'f') : undefined;
    if (target) return target;
    if (label && /^([01]|.*[2-9].*)$/.test(label) && !scope.rawStrings) {
      throw new Problem(
        'undefined-symbol',
        `there is no label "${label}:" before this line`,
        `for a number, write it with 0x or 0b`,
      );
    }
    if (scope.isGnu && /^0[0-7]+$/.test(token)) return parseNumber(`0o${token}`);
    if (scope.isGnu && /^0x(\w*_){3}/i.test(token))
      throw new Problem('bad-number', 'the GNU assembler takes each part between underscores as 32 bits');
    const value = parseNumber(token);
    if (/^0[0-7]+$/.test(token) && value > 7n && scope.dialect === 'intel') {
      scope.warn(
        'leading-zero',
        `${token} is read as decimal, where the GNU assembler would read octal`,
        `for octal, write 0o${token.slice(1)}`,
      );
    }
    return value;
  }

  private name(token: string): Expression {
    const { scope, tokens } = this;
    const name = nameOf(token);
    if (token[0] === NAME_OPEN || token[0] === '"') {
      return scope.reference(tokens.peek()[0] === '@' ? name + tokens.next() : name);
    }
    if (name === '.' || name === '$') return scope.here();
    if (name === '$$') return symbol(internalName('$$', scope.section.name));
    if (scope.dialect === 'nasm' && name[0] === '$')
      return /^\$\d/.test(name) ? parseNumber(`${name.slice(1)}h`) : scope.reference(name.slice(1));
    if (/^@[bf]$/i.test(name)) {
      const target = scope.numberedLabel('@@', /f/i.test(name));
      if (!target) throw new Problem('undefined-symbol', 'there is no label "@@:" before this line');
      return target;
    }
    if (scope.dialect === 'nasm' && tokens.accept('wrt')) {
      const modifier = /^\.\.(plt|gotpcrel|gotoff|got)$/.exec(tokens.word())?.[1];
      if (!modifier) throw tokens.unexpected('..plt, ..got, ..gotoff or ..gotpcrel');
      tokens.next();
      return scope.modified(name, modifier === 'got' && scope.mode === 64 ? 'gotpcrel' : modifier);
    }
    return scope.reference(name);
  }
}

export function readExpression(tokens: Tokens, scope: Scope): Expression {
  return new ExpressionReader(tokens, scope).expression();
}

export function readConstant(tokens: Tokens, scope: Scope, what: string): bigint {
  return scope.constant(readExpression(tokens, scope), what);
}

/** The register that starts at the cursor, if one does. `st(1)` is several tokens. */
export function readRegister(tokens: Tokens): ReturnType<typeof REGISTERS.get> {
  const word = tokens.word();
  const indexed = word === 'st' && tokens.peek(1) === '(' && tokens.peek(3) === ')';
  const register = REGISTERS.get(indexed ? `st${tokens.peek(2)}` : word);
  if (register) for (let count = indexed ? 4 : 1; count > 0; count--) tokens.next();
  return register;
}
