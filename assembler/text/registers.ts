// The registers that assembly text can name. This is more than the machine state holds.
export type RegisterFamily =
  | 'gpr'
  | 'ip'
  /** `eiz` and `riz`, which disassemblers print for an index field that names no register. */
  | 'zero'
  | 'seg'
  | 'st'
  | 'mm'
  | 'xmm'
  | 'ymm'
  | 'zmm'
  | 'tmm'
  | 'k'
  | 'cr'
  | 'dr'
  | 'bnd';

export interface Register {
  kind: 'register';
  name: string;
  family: RegisterFamily;
  /** In bytes, for a register that can be part of an address. */
  size: number;
}

const NUMBERED = { st: 8, mm: 8, xmm: 32, ymm: 32, zmm: 32, tmm: 8, k: 8, cr: 16, dr: 16, bnd: 4 } as const;

function listRegisters(): Map<string, Register> {
  const all = new Map<string, Register>();
  const add = (family: RegisterFamily, size: number, ...names: string[]): void => {
    const register: Register = { kind: 'register', name: names[0], family, size };
    for (const name of names) all.set(name, register);
  };
  for (const name of ['ax', 'bx', 'cx', 'dx', 'si', 'di', 'bp', 'sp']) {
    add('gpr', 4, `e${name}`);
    add('gpr', 8, `r${name}`);
    add('gpr', 2, name);
    add('gpr', 1, `${name.replace('x', '')}l`);
    if (name[1] === 'x') add('gpr', 1, `${name[0]}h`);
  }
  for (let number = 8; number < 16; number++) {
    add('gpr', 8, `r${number}`);
    add('gpr', 4, `r${number}d`);
    add('gpr', 2, `r${number}w`);
    add('gpr', 1, `r${number}b`, `r${number}l`);
  }
  for (const [family, count] of Object.entries(NUMBERED)) {
    for (let number = 0; number < count; number++) add(family as RegisterFamily, 0, `${family}${number}`);
  }
  for (const name of ['es', 'cs', 'ss', 'ds', 'fs', 'gs']) add('seg', 0, name);
  add('st', 0, 'st0', 'st');
  add('ip', 8, 'rip');
  add('ip', 4, 'eip');
  add('zero', 8, 'riz');
  add('zero', 4, 'eiz');
  return all;
}

export const REGISTERS: ReadonlyMap<string, Register> = listRegisters();

export function register(name: string): Register {
  return REGISTERS.get(name) as Register;
}

/** The register that a 16-bit one is the low part of. */
export function resized(word: Register, size: number): Register {
  const { name } = word;
  if (size < 4) return word;
  return register(name[0] === 'r' ? name.replace('w', size === 4 ? 'd' : '') : (size === 4 ? 'e' : 'r') + name);
}

export function needs64BitMode({ name, family, size }: Register): boolean {
  if (family === 'gpr') return size === 8 || /^r\d|^(sp|bp|si|di)l$/.test(name);
  return family === 'ip' || (family.endsWith('mm') && Number(name.replace(/\D/g, '')) > 7);
}

/** The register that `word` is a slip for: two letters swapped, one letter wrong, or a number out of range. */
export function mistypedRegister(word: string): string | undefined {
  const typed = word.toLowerCase();
  const numbered = /^([xyz]mm|mm|st|r)\d+[a-z]?$/.exec(typed)?.[1];
  if (numbered) return numbered === 'r' ? 'r8 to r15' : `${numbered}0 to ${numbered}${numbered.length > 2 ? 31 : 7}`;
  const names = [...REGISTERS.keys()].filter((name) => name.length === typed.length && name.length > 2);
  const sorted = (text: string): string => [...text].sort().join('');
  const oneOff = (name: string): boolean => [...name].filter((letter, at) => letter !== typed[at]).length === 1;
  return (
    names.find((name) => sorted(name) === sorted(typed)) ?? names.find((name) => name[0] === typed[0] && oneOff(name))
  );
}
