// Operands in Intel syntax, as the GNU and LLVM assemblers, NASM and MASM write them.
import { withUsualSize } from '../encode/aliases.js';
import { binary, type Expression, symbolsIn } from '../expression.js';
import { Problem } from '../problem.js';
import { mistypedRegister, REGISTERS, type Register } from '../registers.js';
import { type Instruction, isBranch, type Memory, type Operand } from '../statements.js';
import { ExpressionReader, readRegister } from './expressions.js';
import { memoryOperand, readOperands } from './operands.js';
import type { Scope } from './scope.js';
import type { Tokens } from './tokens.js';

export const TYPE_SIZES: ReadonlyMap<string, number> = new Map(
  Object.entries({
    1: 'byte sbyte',
    2: 'word sword',
    4: 'dword sdword real4',
    6: 'fword',
    8: 'qword sqword mmword real8',
    10: 'tbyte tword xword real10',
    16: 'xmmword oword dqword',
    32: 'ymmword yword',
    64: 'zmmword zword',
  }).flatMap(([size, names]) => names.split(' ').map((name) => [name, Number(size)] as const)),
);

const MODIFIERS = new Set(['offset', 'short', 'near', 'far', 'strict', 'rel', 'abs', 'nosplit', 'opaque', 'to']);

/** Reads one operand as arithmetic in which registers and brackets may appear, and notes the keywords on the way. */
class OperandReader extends ExpressionReader {
  size: number | undefined;
  /** The size that goes with a name in the operand. */
  typedSize: number | undefined;
  segment: string | undefined;
  bracketed = false;
  readonly keywords = new Set<string>();
  private insideBrackets = 0;
  private looseRegister: Register | undefined;

  protected override unary(): Expression {
    const { tokens } = this;
    for (;;) {
      const word = tokens.word();
      // With nothing after it, a keyword is a label that happens to be spelt like one.
      const leads = !/^[,\]]?$/.test(tokens.peek(1));
      if (TYPE_SIZES.has(word) && leads) {
        tokens.next();
        if (tokens.accept('bcst')) this.keywords.add('bcst');
        const isPointer = tokens.accept('ptr');
        // Inside NASM's brackets, a size is that of the displacement.
        if (isPointer || !this.insideBrackets) this.size ??= TYPE_SIZES.get(word);
        if (isPointer) this.keywords.add('ptr');
      } else if (MODIFIERS.has(word) && leads && this.isKeyword(word)) {
        this.keywords.add(word);
        tokens.next();
        tokens.accept('ptr');
      } else if (tokens.peek(1) === ':' && /^([c-gs]s|flat)$/.test(word)) {
        if (word !== 'flat') this.segment = word;
        tokens.next();
        tokens.next();
      } else return super.unary();
    }
  }

  private isKeyword(word: string): boolean {
    const next = this.tokens.peek(1);
    if (word === 'rel' || word === 'abs' || word === 'nosplit')
      return this.insideBrackets > 0 && (this.scope.dialect === 'nasm' || !'+-*['.includes(next));
    if (word === 'to') return /^st\d$/i.test(next);
    return !'+*'.includes(next) && !(word === 'offset' && (next === '[' || this.scope.isDefined('offset')));
  }

  /** Brackets next to something are added to all of it: `-4[rbp]`, `table+8[rip]`, `[rbx][rsi]`. */
  override expression(lowest: number = 1): Expression {
    let value = super.expression(lowest);
    while (lowest === 1 && this.tokens.peek() === '[') value = binary('+', value, super.expression());
    return value;
  }

  protected override primary(): Expression {
    // Without "noprefix", the GNU assembler marks registers in Intel syntax too.
    if (
      this.scope.dialect === 'intel' &&
      this.tokens.peek() === '%' &&
      REGISTERS.has(this.tokens.word(1).replace(/^st$/, 'st0'))
    )
      this.tokens.next();
    this.typedSize ??= this.scope.typedOffsets.get(this.tokens.peek());
    const register = readRegister(this.tokens);
    if (register && !this.insideBrackets) this.looseRegister = register;
    if (register || !this.tokens.accept('[')) return register ?? super.primary();
    this.bracketed = true;
    this.insideBrackets++;
    const inner = this.enclosed(']');
    this.insideBrackets--;
    return inner;
  }

  operand(): Operand {
    const value = this.expression();
    const { size, segment, keywords, looseRegister } = this;
    if (looseRegister) {
      if (value !== looseRegister || segment) {
        throw new Problem(
          'bad-operands',
          `arithmetic on ${looseRegister.name} belongs inside [ ], as part of an address`,
        );
      }
      if (size && looseRegister.size && size !== looseRegister.size) {
        throw new Problem('bad-operands', `${looseRegister.name} is not ${8 * size} bits wide`);
      }
      return looseRegister;
    }
    if (!this.bracketed && (!segment || keywords.has('offset'))) {
      const isVariable = keywords.has('ptr') && !keywords.has('offset') && symbolsIn(value).length > 0;
      if (!isVariable) return { kind: 'immediate', value, size, bare: !keywords.has('offset') };
    }
    return this.memory(value);
  }

  private memory(value: Expression): Memory {
    const { scope, keywords, size, segment } = this;
    const memory = Object.assign(addressOf(value), { size, segment });
    if (keywords.has('bcst')) memory.broadcast = 0;
    if (keywords.has('far')) memory.far = true;
    // NASM's size is that of the offset, without the selector.
    if (memory.far && size && !keywords.has('ptr')) memory.size = size + 2;
    if (scope.mode === 64 && !memory.base && !memory.index) {
      const usual = (scope.relativeByDefault || scope.dialect === 'masm') && segment !== 'fs' && segment !== 'gs';
      memory.relative = keywords.has('rel') || (usual && !keywords.has('abs') && symbolsIn(value).length > 0);
    }
    return memory;
  }
}

function hasRegister(expression: Expression): boolean {
  if (typeof expression === 'bigint' || expression.kind === 'symbol') return false;
  if (expression.kind === 'register') return true;
  return expression.kind === 'not'
    ? hasRegister(expression.operand)
    : hasRegister(expression.left) || hasRegister(expression.right);
}

interface ScaledRegister {
  register: Register;
  /** Absent when none is written. */
  scale?: bigint;
}

/** Moves the registers of a sum to `terms`, and returns what is left. */
function withoutRegisters(expression: Expression, scale: bigint | undefined, terms: ScaledRegister[]): Expression {
  if (typeof expression === 'bigint' || !hasRegister(expression))
    return scale === undefined ? expression : binary('*', expression, scale);
  if (expression.kind === 'register') {
    terms.push({ register: expression, scale });
    return 0n;
  }
  if (expression.kind === 'binary') {
    const { operator, left, right } = expression;
    if (operator === '+' || (operator === '-' && !hasRegister(right))) {
      return binary(operator, withoutRegisters(left, scale, terms), withoutRegisters(right, scale, terms));
    }
    if (operator === '*' && typeof right === 'bigint') return withoutRegisters(left, right * (scale ?? 1n), terms);
    if (operator === '*' && typeof left === 'bigint') return withoutRegisters(right, left * (scale ?? 1n), terms);
  }
  throw new Problem(
    'bad-address',
    'in an address, a register can only be added, or multiplied by a number defined above',
  );
}

function addressOf(expression: Expression): Memory {
  const terms: ScaledRegister[] = [];
  const value = withoutRegisters(expression, undefined, terms);
  if (terms.length > 2) throw new Problem('bad-address', 'an address has at most two registers');
  const isBase = ({ register, scale }: ScaledRegister): boolean =>
    scale === undefined && !/mm$|zero/.test(register.family);
  const base = terms.find(isBase) ?? (terms.length === 2 ? terms.find(({ scale }) => scale === 1n) : undefined);
  const [index, extra] = terms.filter((term) => term !== base);
  if (extra) throw new Problem('bad-address', 'only one register of an address can be multiplied');
  return memoryOperand(value, base?.register, index?.register, index?.scale);
}

/** Whether a register among the operands gives the size of the one in memory. */
export function isSizedByRegister({ mnemonic, operands }: Instruction): boolean {
  return (
    operands.some(({ kind }) => kind === 'register') && !/^mov[sz]x|^(sh|sa|r[oc])[lr]$|^v?cvtsi|^crc/.test(mnemonic)
  );
}

/** A size on a number is the size of the operation, as in NASM's `mov [rax], dword 1` and `push word 1`. */
function applyImmediateSize(instruction: Instruction): void {
  const { mnemonic, operands } = instruction;
  const [first, second] = operands;
  if (mnemonic === 'push' && first?.kind === 'immediate' && first.size === 2) instruction.size = 2;
  const takesSize = /^(mov|add|adc|sub|sbb|and|or|xor|cmp|test)$/.test(mnemonic);
  if (takesSize && first?.kind === 'memory' && second?.kind === 'immediate') first.size ??= second.size;
}

export function readIntelInstruction(written: string, tokens: Tokens, scope: Scope): Instruction {
  const mnemonic = scope.dialect === 'masm' ? written : withUsualSize(written, scope.mode);
  const instruction: Instruction = { mnemonic, prefixes: [], operands: [] };
  if (mnemonic === 'ret' && tokens.accept('far')) instruction.mnemonic = 'retf';
  let reversed = false;
  let typedSize: number | undefined;
  readOperands(tokens, instruction, () => {
    const reader = new OperandReader(tokens, scope);
    const operand = reader.operand();
    typedSize ??= reader.typedSize;
    if (reader.keywords.has('near')) instruction.near = true;
    if (reader.keywords.has('to')) reversed = true;
    if (isBranch(instruction) && (tokens.peek() === ':' || (reader.keywords.has('far') && operand.kind !== 'memory')))
      throw farBranch();
    return operand;
  });
  if (reversed) instruction.operands.push(readRegister(scope.tokens('st0')) as Register);
  applyImmediateSize(instruction);
  const memory = instruction.operands.find((operand) => operand.kind === 'memory');
  if (memory && typedSize && !isSizedByRegister(instruction)) memory.size ??= typedSize;
  return instruction;
}

export function farBranch(): Problem {
  return new Problem('far-branch', 'a branch to another segment is not supported', 'give its bytes with .byte');
}

export function registerHint(word: string): string | undefined {
  const register = mistypedRegister(word);
  return register && `did you mean ${register}?`;
}
