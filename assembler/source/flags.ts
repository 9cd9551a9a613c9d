// The options that a spec may give an assembler. It may be a stranger's, so none of them can name an output.
import { dirname, resolve } from 'node:path';
import { InputError } from '../../core/diagnostic.js';
import type { CodeSource, Mode } from '../../core/source.js';
import { words } from '../compile/flags.js';

export interface AssemblerFlags {
  /** Absolute. */
  includeFolders: string[];
  /** Files to read before the source, which are looked for as its includes are. */
  preincludes: string[];
  /** `-DNAME=VALUE` and `-UNAME`, in their order. */
  definitions: string[];
  /** `NAME=VALUE`, from `--defsym`. */
  symbols: string[];
  /** Those that go to the tool as they are. */
  others: string[];
  mode?: Mode;
}

const TAKES_NEXT_WORD = /^(-[DUIPfdiup]|-include|--include|-?-defsym)$/;
const STEERS_ENCODING =
  /^(-O[\dsxv]?|-[wW][-+]?([a-z][\w=-]*)?|-m(arch|tune|syntax|mnemonic)=[\w+.-]+|-m(naked-reg|relax-relocations=\w+|sse2avx)|--alternate|--(no-warn|fatal-warnings)|--[gl]?(pre|post)fix=\w+)$/;
/** We choose what is produced. */
const IGNORED = /^(-c|-g\w*|-F\w+|--noexecstack|-f(no-)?(PIC|pic|PIE|pie)|-pipe)$/;
const MODES: Readonly<Record<string, Mode>> = {
  '-m32': 32,
  '--32': 32,
  '-felf': 32,
  '-felf32': 32,
  '-m64': 64,
  '--64': 64,
  '-felf64': 64,
};

export function parseAssemblerFlags({ asflags = '', at }: CodeSource): AssemblerFlags {
  const flags: AssemblerFlags = { includeFolders: [], preincludes: [], definitions: [], symbols: [], others: [] };
  const fromSpec = (path: string): string => resolve(dirname(at.file), path);
  const rest = words(asflags, at, 'asflags').flatMap((word) =>
    word.startsWith('-Wa,') ? word.split(',').slice(1) : word,
  );
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const flag = TAKES_NEXT_WORD.test(word) ? word + (rest.shift() ?? '') : word;
    const [, option, value] = /^(--?include|--?defsym|-[DUIPdiup])=?([^\0\n]+)$/.exec(flag) ?? [];
    if (Object.hasOwn(MODES, flag)) flags.mode = MODES[flag];
    else if (IGNORED.test(flag)) continue;
    else if (/^-i$/i.test(option)) flags.includeFolders.push(fromSpec(value));
    else if (/^-p$|include/i.test(option)) flags.preincludes.push(value);
    else if (/defsym/.test(option)) flags.symbols.push(value);
    else if (/^-[du]$/i.test(option)) flags.definitions.push(option.toUpperCase() + value);
    else if (STEERS_ENCODING.test(flag)) flags.others.push(flag);
    else {
      const hint = flag.startsWith('-f')
        ? 'source is assembled for ELF: for another format, build the object and give that as "file"'
        : 'a spec may use -I, -D, -U, -P, -include, --defsym, -O, -w, -W, -march, -m32 and -f elf64';
      throw new InputError('bad-asflags', `the flag "${flag}" is not allowed in asflags`, at, hint);
    }
  }
  return flags;
}
