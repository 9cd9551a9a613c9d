import { devNull, tmpdir } from 'node:os';
import { InputError, type Position } from '../../core/diagnostic.js';
import { LIMITS } from '../../core/limits.js';
import { findOnPath, runTool } from '../tools/run-tool.js';

export type Language = 'c' | 'c++';

/** A compiler that can make x86 ELF objects from one language. */
export interface Toolchain {
  name: string;
  path: string;
  family: 'gcc' | 'clang';
  version: string;
  /** It is a clang for another system, which has to be told the target and has no C library for it. */
  cross: boolean;
  /** Where it looks for system headers. */
  headerFolders: string[];
}

const NAME = /^((x86_64|i[3-6]86)(-[a-z\d_]+){1,3}-)?(cc|c\+\+|gcc|g\+\+|clang|clang\+\+)(-\d+(\.\d+)*)?$/;
const X86_ELF = /^(x86_64|amd64|i[3-6]86)-.*(linux|elf|bsd)/;
const DEFAULTS = ['cc', 'gcc', 'clang'];

const probes = new Map<string, Promise<Toolchain | string>>();

/** Asks a compiler about itself. A string says why it will not do. */
async function probe(name: string, path: string, language: Language): Promise<Toolchain | string> {
  const args = ['-v', '-E', '-x', language, devNull];
  const { succeeded, messages } = await runTool(path, args, tmpdir(), LIMITS.compileSeconds);
  const version = /^.*\b(gcc|clang) version .*$/m.exec(messages);
  if (!version) return `${name} does not run as gcc or clang does`;
  if (!succeeded) return `${name} cannot compile ${language.toUpperCase()}`;
  const family = version[1] as Toolchain['family'];
  const target = /^Target: (.*)$/m.exec(messages)?.[1] ?? '';
  const cross = !X86_ELF.test(target);
  if (cross && family === 'gcc') return `${name} makes code for ${target}, not ELF objects for x86`;
  const folders = /<\.\.\.> search starts here:(.*?)End of search list/s.exec(messages)?.[1].match(/(?<=^ )\S.*$/gm);
  return { name, path, family, version: `${version[0]} ${target}`, cross, headerFolders: folders ?? [] };
}

async function toolchainNamed(name: string, language: Language): Promise<Toolchain | string> {
  const path = findOnPath(name);
  if (!path) return `${name} is not installed`;
  const { CPATH, C_INCLUDE_PATH, CPLUS_INCLUDE_PATH } = process.env;
  const key = [language, path, CPATH, C_INCLUDE_PATH, CPLUS_INCLUDE_PATH].join('\0');
  const found = probes.get(key) ?? probe(name, path, language);
  probes.set(key, found);
  return found;
}

/** With the folders that a compiler adds for the other mode, which lie beside those that it has listed. */
export function systemFoldersOf({ headerFolders }: Toolchain): string[] {
  return headerFolders.map((folder) => folder.replace(/(?<=[\\/]include)[\\/](?!.*include).*/, ''));
}

function installHint(name: string | undefined, language: Language): string {
  const isX86Linux = process.platform === 'linux' && process.arch === 'x64';
  if (!isX86Linux) return 'install clang, which can compile for x86 on any machine, and use "compiler: clang"';
  const gcc = name?.match(/g(cc|\+\+)(-\d+)?$|$/)?.[2] ?? '';
  const wanted = name?.includes('clang') ? name.replace('++', '') : (language === 'c' ? 'gcc' : 'g++') + gcc;
  return `install ${wanted}, for example with "sudo apt install ${wanted}"`;
}

/** The compiler of that name, or the first that will do. */
export async function findToolchain(name: string | undefined, language: Language, at: Position): Promise<Toolchain> {
  if (name !== undefined && !NAME.test(name)) {
    const hint = 'give a name with no path or flags, such as gcc, g++-12, clang-15 or x86_64-linux-gnu-gcc';
    throw new InputError('bad-compiler', `"${name}" is not the name of gcc or clang`, at, hint);
  }
  const problems: string[] = [];
  for (const candidate of name === undefined ? DEFAULTS : [name]) {
    const found = await toolchainNamed(candidate, language);
    if (typeof found !== 'string') return found;
    problems.push(found);
  }
  const message = (name === undefined ? 'there is no compiler for x86: ' : '') + problems.join('; ');
  throw new InputError('missing-compiler', message, at, installHint(name, language));
}
