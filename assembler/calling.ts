// Asks the compiler how a function is called. gcc's debug information does not say, and clang's leaves out regparm.
import { diagnosticOf } from '../core/diagnostic.js';
import type { Calling, Signature } from '../core/signature.js';
import { type Compilation, compile } from './compile/compile.js';
import { ElfFile } from './elf/file.js';
import type { Binary } from './elf/index.js';
import { sourceName } from './elf/symbols.js';

/** Constant expressions in C, each worth 0 to 254. */
type Questions = Record<string, string>;
type Answers = Record<string, number>;

const PREFIX = 'asmspec_probe_';
const ATTRIBUTES = ['ms_abi', 'sysv_abi', 'cdecl', 'stdcall', 'fastcall', 'thiscall', 'regparm', 'sseregparm'];
/** Before a source, this stops it from compiling if it uses one of them. */
const BAN = `#pragma GCC poison ${ATTRIBUTES.flatMap((name) => [name, `__${name}__`]).join(' ')}`;
const REGPARM_COUNTS = [0, 1, 2, 3];
const VECTOR_MACROS = { __AVX512F__: 512, __AVX__: 256, __SSE__: 128, __MMX__: 64 };
/** Text with none of these has no preprocessor to hide an attribute, and spells none. It only saves a compile. */
const COULD_NAME_CONVENTION = /[#\\]|%:|\?\?|abi|call|cdecl|regparm/;
const UNSUPPORTED_FLAGS = /^-m(sseregparm|no-fp-ret-in-387|vect8-ret-in-mem)$/;

function usesVectors(signature: Signature | string): boolean {
  if (typeof signature === 'string') return false;
  return [signature.result, ...signature.parameters.map(({ type }) => type)].some((type) =>
    type?.kind === 'struct' ? type.members.some((member) => member.type.kind === 'vector') : type?.kind === 'vector',
  );
}

function hasAttribute(name: string, attribute: string): string {
  return `__builtin_has_attribute(${name}, ${attribute})`;
}

function questionsAbout(name: string, { toolchain, mode, language }: Compilation, declared?: Calling): Questions {
  const counts = mode === 32 ? REGPARM_COUNTS : [];
  if (toolchain.family === 'gcc') {
    const attributes = [...ATTRIBUTES, 'target'].map((each) => [each, hasAttribute(name, `__${each}__`)]);
    // gcc would answer for some other overload. Taking the address fails if there is one.
    return { unique: `sizeof(&${name})`, ...Object.fromEntries(attributes) };
  }
  if (declared?.abi === 'fastcall' || declared?.abi === 'thiscall') return {};
  const same = language === 'c' ? '__builtin_types_compatible_p' : '__is_same';
  const type = `__typeof__(${name})`;
  return Object.fromEntries(
    counts.map((count) => [`regparm${count}`, `${same}(${type} *, ${type} __attribute__((__regparm__(${count}))) *)`]),
  );
}

/** Each answer comes back as the size of an array. Nothing if the questions do not compile, as for an overload. */
async function ask(compilation: Compilation, questions: Questions, prefix: string = ''): Promise<Answers | undefined> {
  const array = (name: string, value: string): string =>
    `extern char ${PREFIX}${name}[1 + (${value})]; char ${PREFIX}${name}[1 + (${value})] = {1};`;
  const lines = [
    ...Object.entries(questions).map(([name, question]) => array(name, question)),
    ...Object.keys(VECTOR_MACROS).flatMap((macro) => [`#ifdef ${macro}`, array(macro, '1'), '#endif']),
  ];
  const { source, flags } = compilation;
  try {
    const object = await compile({
      ...compilation,
      source: { ...source, text: [prefix, source.text, '', ...lines].join('\n') },
      flags: { ...flags, args: [...flags.args, '-w'] },
    });
    const symbols = new ElfFile(object).symbols.filter(({ name }) => name.startsWith(PREFIX));
    return Object.fromEntries(symbols.map(({ name, size }) => [name.slice(PREFIX.length), size - 1]));
  } catch (caught) {
    diagnosticOf(caught);
    return undefined;
  }
}

/** What the flags make of a function with no attribute. */
function byDefault({ flags: { args }, mode, toolchain }: Compilation): Calling {
  const last = (pattern: RegExp): string | undefined => args.findLast((flag) => pattern.test(flag));
  const common = { compiler: toolchain.family, unsupported: mode === 32 ? last(UNSUPPORTED_FLAGS) : undefined };
  // clang takes -mabi=ms without acting on it, and its debug information shows -mrtd.
  const isGcc = toolchain.family === 'gcc';
  if (mode === 64) return { ...common, abi: isGcc && last(/^-mabi=/) === '-mabi=ms' ? 'ms' : 'sysv' };
  const regparm = Number(last(/^-mregparm=/)?.split('=')[1] ?? 0);
  return { ...common, abi: isGcc && last(/^-m(no-)?rtd$/) === '-mrtd' ? 'stdcall' : 'cdecl', regparm };
}

function interpret(answers: Answers, usual: Calling, mode: number): Calling {
  const named = (
    mode === 64 ? (['ms', 'sysv'] as const) : (['cdecl', 'stdcall', 'fastcall', 'thiscall'] as const)
  ).find((abi) => answers[abi] || answers[`${abi}_abi`]);
  const widths = Object.entries(VECTOR_MACROS).map(([macro, width]) => (answers[macro] ? width : 0));
  return {
    ...usual,
    abi: named ?? usual.abi,
    regparm: REGPARM_COUNTS.find((count) => answers[`regparm${count}`]) ?? usual.regparm,
    // With gcc, a function's own target decides, and no macro shows what that is.
    widestVector: answers.target ? undefined : Math.max(...widths),
    unsupported: mode === 32 && answers.sseregparm ? 'sseregparm' : usual.unsupported,
  };
}

/** How the entry of `binary`, which `compilation` made, is called. */
export async function probeCalling(compilation: Compilation, { debug, entry }: Binary): Promise<Calling> {
  const { source, flags, mode } = compilation;
  const declared = debug.declaredCalling(entry);
  if (declared?.unsupported) return declared;
  const usual = { ...byDefault(compilation), ...declared };
  const mayHaveAttribute = COULD_NAME_CONVENTION.test([source.text, ...flags.args].join(' '));
  const name = sourceName(entry.name);
  const questions = mayHaveAttribute ? questionsAbout(name, compilation, declared) : {};
  if (Object.keys(questions).length === 0 && !usesVectors(debug.signature(entry))) return usual;
  const inFlags = flags.args.some((flag) => flag.startsWith('-D') && COULD_NAME_CONVENTION.test(flag));
  const answers = (await ask(compilation, questions)) ?? (inFlags ? undefined : await ask(compilation, {}, BAN));
  if (!answers) return { ...usual, doubtful: true };
  // gcc takes it amiss to be asked this of a fastcall function.
  const counts = REGPARM_COUNTS.map((count) => [`regparm${count}`, hasAttribute(name, `__regparm__(${count})`)]);
  const more = answers.regparm && mode === 32 ? await ask(compilation, Object.fromEntries(counts)) : {};
  return interpret({ ...answers, ...more }, usual, mode);
}
