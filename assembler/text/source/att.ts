// AT&T syntax: its operands, and its own names for instructions.

import { isApxRegister } from '../../newer-sets.js';
import { isMnemonic, SIZED, STRING_STEMS, withUsualSize } from '../encode/aliases.js';
import { needing, Problem, quoted } from '../problem.js';
import { type Register, register } from '../registers.js';
import { type Instruction, isBranch, type Operand } from '../statements.js';
import { readConstant, readExpression, readRegister } from './expressions.js';
import { farBranch, registerHint } from './intel.js';
import { memoryOperand, readOperands } from './operands.js';
import type { Scope } from './scope.js';
import type { Tokens } from './tokens.js';

const SUFFIX_SIZES: Readonly<Record<string, number>> = { b: 1, w: 2, l: 4, q: 8 };
const FLOAT_SIZES: Readonly<Record<string, number>> = { s: 4, l: 8, t: 10 };
const INTEGER_SIZES: Readonly<Record<string, number>> = { s: 2, l: 4, ll: 8, q: 8 };
const VECTOR_SIZES: Readonly<Record<string, number>> = { x: 16, y: 32, z: 64 };

const RENAMED: ReadonlyMap<string, string> = new Map(
  `cbtw:cbw cwtl:cwde cltq:cdqe cwtd:cwd cltd:cdq cqto:cqo pushal:pushad popal:popad pushfl:pushfd popfl:popfd iretl:iretd
  sysretl:sysret sysexitl:sysexit fxsaveq:fxsave64 fxrstorq:fxrstor64 xsaveq:xsave64 xrstorq:xrstor64
  xsaveoptq:xsaveopt64 xsavecq:xsavec64 xsavesq:xsaves64 xrstorsq:xrstors64 pcmpestriq:pcmpestri64
  pcmpestrmq:pcmpestrm64 vpcmpestriq:vpcmpestri64 vpcmpestrmq:vpcmpestrm64 pcmpestril:pcmpestri pcmpestrml:pcmpestrm
  vpcmpestril:vpcmpestri vpcmpestrml:vpcmpestrm`
    .split(/\s+/)
    .map((pair) => pair.split(':') as [string, string]),
);

/** What an AT&T mnemonic says. */
interface Meaning extends Pick<Instruction, 'mnemonic' | 'size' | 'addressSize'> {
  /** The size of the source, whether register or memory. */
  sourceSize?: number;
  memorySize?: number;
  far?: boolean;
}

function x87Meaning(name: string): Meaning | undefined {
  const integer = /^(fi(?:ld|stt?p?|add|mul|subr?|divr?|comp?))(s|l|ll|q)$/.exec(name);
  if (integer) return { mnemonic: integer[1], memorySize: INTEGER_SIZES[integer[2]] };
  const float = /^(f(?:ld|stp?|add|mul|subr?|divr?|comp?))([slt])$/.exec(name);
  if (float) return { mnemonic: float[1], memorySize: FLOAT_SIZES[float[2]] };
  const state = /^(fn?save|fn?stenv|frstor|fldenv)([sl])$/.exec(name);
  return state ? { mnemonic: state[1], size: state[2] === 's' ? 2 : 4 } : undefined;
}

function meaningOf(name: string, operands: readonly Operand[]): Meaning | undefined {
  const families = operands.map((operand) => (operand.kind === 'register' ? operand.family : operand.kind));
  const extension = /^mov([sz])x?([bwl])([wlq]?)$/.exec(name);
  if (extension && (extension[3] || extension[1] === 'z' || families.includes('gpr'))) {
    const mnemonic = extension[2] === 'l' && extension[1] === 's' ? 'movsxd' : `mov${extension[1]}x`;
    return { mnemonic, sourceSize: SUFFIX_SIZES[extension[2]], size: SUFFIX_SIZES[extension[3]] };
  }
  if (name === 'movq' && !families.some((family) => family.endsWith('mm'))) return { mnemonic: 'mov', size: 8 };
  if (RENAMED.has(name)) return { mnemonic: RENAMED.get(name) as string };
  const far = /^l(jmp|call|ret)([wlq]?)$/.exec(name);
  if (far) return { mnemonic: far[1] === 'ret' ? 'retf' : far[1], size: SUFFIX_SIZES[far[2]], far: true };
  const x87 = name[0] === 'f' && x87Meaning(name);
  if (x87) return x87;
  if (isMnemonic(name) && !SIZED.test(name)) return { mnemonic: name };
  const [stem, suffix] = [name.slice(0, -1), name.slice(-1)];
  if (!isMnemonic(stem)) return undefined;
  if (suffix in VECTOR_SIZES && /^v(cvt|fpclass)/.test(stem))
    return { mnemonic: stem, memorySize: VECTOR_SIZES[suffix] };
  if (!(suffix in SUFFIX_SIZES)) return undefined;
  if (STRING_STEMS.test(stem)) return { mnemonic: `${stem}d` };
  return { mnemonic: stem, [stem.startsWith('loop') ? 'addressSize' : 'size']: SUFFIX_SIZES[suffix] };
}

export function isAttMnemonic(name: string): boolean {
  return meaningOf(name, []) !== undefined;
}

function percentRegister(tokens: Tokens): Register {
  tokens.expect('%');
  const debug = /^db(\d+)$/.exec(tokens.word());
  if (debug && register(`dr${debug[1]}`)) return register(tokens.next().toLowerCase().replace('b', 'r'));
  const found = readRegister(tokens);
  if (!found && isApxRegister(tokens.peek())) throw needing(`%${tokens.peek()}`, 'APX');
  if (!found)
    throw new Problem(
      'unknown-register',
      `${quoted(`%${tokens.peek()}`)} is not a register`,
      registerHint(tokens.peek()),
    );
  return found;
}

function readMemory(tokens: Tokens, scope: Scope): Operand {
  const opensRegisters = (): boolean => tokens.peek() === '(' && (tokens.peek(1) === '%' || tokens.peek(1) === ',');
  const value = opensRegisters() ? 0n : readExpression(tokens, scope);
  if (!tokens.accept('(')) return memoryOperand(value);
  const base = tokens.peek() === ',' ? undefined : percentRegister(tokens);
  const index = tokens.accept(',') && tokens.peek() === '%' ? percentRegister(tokens) : undefined;
  if (index) tokens.accept(',');
  const scale = tokens.peek() === ')' ? 1n : readConstant(tokens, scope, 'a scale');
  tokens.expect(')');
  if (base?.name === 'dx' && !index && value === 0n) return base;
  return memoryOperand(value, base, index, scale);
}

function readOperand(tokens: Tokens, scope: Scope, branches: boolean): Operand {
  if (tokens.acceptSigil('$')) {
    if (branches)
      throw tokens.peek(1) === ',' ? farBranch() : new Problem('bad-operands', 'a branch target takes no "$"');
    return { kind: 'immediate', value: readExpression(tokens, scope) };
  }
  const indirect = branches && tokens.accept('*');
  let segment: string | undefined;
  if (tokens.peek() === '%') {
    const found = percentRegister(tokens);
    if (found.family !== 'seg' || !tokens.accept(':')) return found;
    segment = found.name;
  }
  const memory = readMemory(tokens, scope);
  if (memory.kind !== 'memory') return memory;
  if (branches && !indirect && !segment && !memory.base && !memory.index)
    return { kind: 'immediate', value: memory.value };
  return { ...memory, segment };
}

/** With any destination but `%st`, AT&T's `fsub` is Intel's `fsubr`, and so on. */
function intelX87Name({ mnemonic, operands }: Instruction): string {
  const [, stem, reverse, pop] = /^(fsub|fdiv)(r?)(p?)$/.exec(mnemonic) ?? [];
  if (!stem || operands.some(({ kind }) => kind !== 'register')) return mnemonic;
  const swapped = pop || operands.length === 0 || (operands.length === 2 && operands[0] !== register('st0'));
  return swapped ? stem + (reverse ? '' : 'r') + pop : mnemonic;
}

export function readAttInstruction(written: string, tokens: Tokens, scope: Scope): Instruction {
  const instruction: Instruction = { mnemonic: written, prefixes: [], operands: [] };
  const branches = isBranch(meaningOf(written, []) as Meaning);
  if (branches && tokens.peek() === ',' && /^p[nt]$/.test(tokens.word(1))) {
    tokens.next();
    instruction.prefixes.push(tokens.next() === 'pt' ? 'ds' : 'cs');
  }
  readOperands(tokens, instruction, () => readOperand(tokens, scope, branches));
  const { operands } = instruction;
  const { mnemonic, size, addressSize, sourceSize, memorySize, far } = meaningOf(written, operands) as Meaning;
  Object.assign(instruction, { mnemonic: size ? mnemonic : withUsualSize(mnemonic, scope.mode), size, addressSize });
  if (!/^(enter|bound|monitorx?|mwaitx?|invlpga)$/.test(mnemonic)) operands.reverse();
  for (const operand of operands) {
    if (operand.kind !== 'memory') continue;
    if (operand.broadcast === undefined) operand.size = sourceSize ?? memorySize;
    if (far) operand.far = true;
  }
  if (sourceSize && operands[1]?.kind === 'register' && operands[1].size !== sourceSize) {
    throw new Problem(
      'bad-operands',
      `${written} reads ${8 * sourceSize} bits, which does not fit %${operands[1].name}`,
    );
  }
  if (
    /^i?div$/.test(mnemonic) &&
    operands.length === 2 &&
    operands[0].kind === 'register' &&
    /^(al|[er]?ax)$/.test(operands[0].name)
  ) {
    instruction.size ??= operands[0].size;
    operands.shift();
  }
  instruction.mnemonic = intelX87Name(instruction);
  return instruction;
}
