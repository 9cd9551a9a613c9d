// Assembles the native engine's child process, and the watcher of tools, into static ELF executables, so that no host
// needs a toolchain.
import { readFileSync, writeFileSync } from 'node:fs';
import loadKeystone from '@alexaltea/keystone-js';
import { transform } from 'esbuild';

const FOLDER = 'emulator/engines/native';
const HEADERS_SIZE = 120;

async function protocolConstants(folder) {
  const { code } = await transform(readFileSync(`${folder}/protocol.ts`, 'utf8'), { loader: 'ts' });
  return { ...(await import(`data:text/javascript,${encodeURIComponent(code)}`)) };
}

/** One position-independent segment that is readable, writable and executable, entered just after these headers. */
function elfHeaders(fileSize, memorySize) {
  const headers = Buffer.alloc(HEADERS_SIZE);
  const fields = [
    [0, 0x464c457f, 4], // magic
    [4, 0x010102, 3], // 64-bit, little-endian, version 1
    [16, 3, 2], // ET_DYN
    [18, 62, 2], // x86-64
    [20, 1, 4], // version
    [24, HEADERS_SIZE, 4], // entry
    [32, 64, 4], // where the program header is
    [52, 64, 2], // size of this header
    [54, 56, 2], // size of a program header
    [56, 1, 2], // their number
    [64, 1, 4], // PT_LOAD
    [68, 7, 4], // permissions
    [96, fileSize, 4],
    [104, memorySize, 4],
    [112, 0x1000, 4], // alignment
  ];
  for (const [offset, value, size] of fields) headers.writeUIntLE(value, offset, size);
  return headers;
}

/** Adds the file's own `.equ` names to `constants`. */
async function assemble(file, constants) {
  const source = readFileSync(file, 'utf8')
    .replace(/#.*/g, '')
    .replace(/^\.equ (\w+), (\w+)/gm, (_, name, value) => {
      constants[name] = Number(value);
      return '';
    })
    .replace(/\b[A-Z][A-Z0-9_]+\b/g, (name) => {
      if (!(name in constants)) throw new Error(`${file} uses ${name}, which nothing defines`);
      return constants[name];
    });
  const keystone = await loadKeystone();
  const { failed, mc } = new keystone.Keystone(keystone.ARCH_X86, keystone.MODE_64).asm(source);
  if (failed || !mc?.length) throw new Error(`${file} does not assemble`);
  return mc;
}

export async function buildWatcher(path) {
  const code = await assemble('assembler/tools/watcher.s', {});
  const size = HEADERS_SIZE + code.length;
  writeFileSync(path, Buffer.concat([elfHeaders(size, size), code]), { mode: 0o755 });
}

/** Bare code, which the monitor runs. */
export async function buildDriver(path) {
  const folder = 'emulator/engines/batch';
  writeFileSync(path, Uint8Array.from(await assemble(`${folder}/driver.s`, await protocolConstants(folder))));
}

export async function buildMonitor(path) {
  const constants = await protocolConstants(FOLDER);
  const mc = await assemble(`${FOLDER}/monitor.s`, constants);
  const size = HEADERS_SIZE + mc.length;
  if (size > constants.SCRATCH_OFFSET) throw new Error('monitor.s has outgrown its page');
  writeFileSync(path, Buffer.concat([elfHeaders(size, constants.MEMORY_SIZE), mc]), { mode: 0o755 });
}
