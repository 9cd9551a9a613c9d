import { type Clobber, clobberText } from '../../core/clobber.js';
import { GPRS, RAX, RCX, RDI, RDX, RSI } from '../../core/slots.js';
import type { Mode } from '../../core/source.js';
import { type Routine, routinesOf } from './routines.js';

const ARGUMENTS = ['edi', 'esi', 'edx', 'ecx', 'ebx'];
const CALLEE_SAVED = ['edi', 'esi', 'ebx', 'ebp'];
const SPARE: Readonly<Record<string, string>> = { bx: 'r8', bp: 'r9' };

const NEW_SCRATCH = GPRS.slice(8, 12);
const SCRATCH = {
  sysv: [RAX, RCX, RDX, RSI, RDI, ...NEW_SCRATCH],
  ms: [RAX, RCX, RDX, ...NEW_SCRATCH],
  cdecl: [RAX, RCX, RDX],
};

/** Leaves undefined all that the convention lets a function destroy, apart from the words of its result. */
function losing(abi: keyof typeof SCRATCH, resultWords: number, vectors: Clobber['vectors'] = 'all'): string {
  const kept = [RAX, RDX].slice(0, resultWords);
  return clobberText({ gprs: SCRATCH[abi].filter((slot) => !kept.includes(slot)), vectors });
}

function in64BitMode(body: string): string {
  return body.replace(/%(\w\w)/g, (_, name: string) => SPARE[name] ?? `r${name}`);
}

/** A routine under the System V convention, whose argument registers are the routine's own. */
function forSysV({ body, returns = 1 }: Routine): string {
  return `${in64BitMode(body)}; ${losing('sysv', returns)}; ret`;
}

function forMs({ body, returns = 1 }: Routine): string {
  return `push rdi; push rsi; mov rdi, rcx; mov rsi, rdx; mov rdx, r8; ${in64BitMode(body)}
    pop rsi; pop rdi; ${losing('ms', returns, 'as on Windows')}; ret`;
}

function forCdecl({ words, body, returns = 1 }: Routine): string {
  const firstArgument = 4 * (CALLEE_SAVED.length + 1);
  return [
    ...CALLEE_SAVED.map((register) => `push ${register}`),
    ...ARGUMENTS.slice(0, words).map((register, index) => `mov ${register}, [esp+${firstArgument + 4 * index}]`),
    body.replaceAll('%', 'e'),
    ...CALLEE_SAVED.toReversed().map((register) => `pop ${register}`),
    losing('cdecl', returns),
    'ret',
  ].join(';');
}

/** Compilers call sqrt for a negative number only so that it can set errno, which these leave out. */
function squareRoot(mode: Mode, suffix: 'ss' | 'sd', windows: boolean): string {
  const size = suffix === 'ss' ? 'dword' : 'qword';
  const lost = windows ? losing('ms', 0, 'none') : losing('sysv', 0, 'all but the result');
  if (mode === 64) return `sqrt${suffix} xmm0, xmm0; ${lost}; ret`;
  const argument = `${size} ptr [esp+4]`;
  return `sqrt${suffix} xmm0, ${argument}; mov${suffix} ${argument}, xmm0; fld ${argument}; ${losing('cdecl', 0)}; ret`;
}

/** MSVC's helpers for 64-bit arithmetic in 32-bit code. They pop their arguments, or shift edx:eax by cl. */
function addMicrosoftHelpers(helpers: Map<string, string>): void {
  const equivalents = { allmul: 'mul', alldiv: 'div', aulldiv: 'udiv', allrem: 'mod', aullrem: 'umod' };
  for (const [name, stem] of Object.entries(equivalents)) {
    // MSVC knows that these leave the vector registers alone.
    const text = helpers.get(`__${stem}di3`)?.replace(losing('cdecl', 2), losing('cdecl', 2, 'none'));
    helpers.set(`_${name}`, `${text} 16`);
  }
  const shift = (short: string, long: string, byWord: string): string =>
    `cmp cl, 32; jae wide; ${short}; ret; wide:; ${byWord}; cmp cl, 64; jae whole; ${long}; ret; whole:; ${byWord}; ret`;
  helpers.set('_allshl', shift('shld edx, eax, cl; shl eax, cl', 'shl edx, cl', 'mov edx, eax; xor eax, eax'));
  helpers.set('_aullshr', shift('shrd eax, edx, cl; shr edx, cl', 'shr eax, cl', 'mov eax, edx; xor edx, edx'));
  helpers.set('_allshr', shift('shrd eax, edx, cl; sar edx, cl', 'sar eax, cl', 'mov eax, edx; sar edx, 31'));
}

function helpersOf(mode: Mode, windows: boolean): Map<string, string> {
  const wrap = mode === 32 ? forCdecl : windows ? forMs : forSysV;
  // 64-bit Windows passes wide integers in a way of its own, so only the functions on memory carry over.
  const routines = Object.entries(routinesOf(mode)).filter(([name]) => wrap !== forMs || /^(mem|str)/.test(name));
  const helpers = new Map(routines.map(([name, routine]) => [name, wrap(routine)]));
  helpers.set('sqrtf', squareRoot(mode, 'ss', windows)).set('sqrt', squareRoot(mode, 'sd', windows));
  for (const name of mode === 32 ? ['ax', 'bx', 'cx', 'dx', 'si', 'di', 'bp'] : []) {
    helpers.set(`__x86.get_pc_thunk.${name}`, `mov e${name}, [esp]; ret`);
  }
  if (mode === 32) addMicrosoftHelpers(helpers);
  return helpers;
}

const helpers: Record<string, Map<string, string>> = {};

/**
 * Our own version of a function that compilers call, as Intel-syntax text. It starts at its first line, refers to
 * nothing outside itself, and runs at any address. With `windows`, a 64-bit one follows Microsoft's convention.
 */
export function runtimeHelper(name: string, mode: Mode, windows: boolean = false): string | undefined {
  const key = `${mode} ${windows}`;
  helpers[key] ??= helpersOf(mode, windows);
  const lines = helpers[key].get(name)?.split(/[;\n]/);
  return lines?.flatMap((line) => (line.trim() ? `${line.trim()}\n` : [])).join('');
}
