// The system's libunicorn 2, bound through koffi.
import { createRequire } from 'node:module';
import type * as Koffi from 'koffi';

/** koffi gives pointers as numbers. */
export type Pointer = bigint;

/** The calls that we use. Each returns a `uc_err`, which is 0 for success. */
export interface Unicorn {
  path: string;
  version: string;
  open(architecture: number, mode: number, engine: [Pointer]): number;
  /** The default model differs between versions, and so would the instructions that run. It must come first. */
  chooseCpu(engine: Pointer): number;
  close(engine: Pointer): number;
  writeRegisters(engine: Pointer, ids: Pointer, values: Pointer, count: number): number;
  readRegisters(engine: Pointer, ids: Pointer, values: Pointer, count: number): number;
  writeRegister(engine: Pointer, id: number, value: BigUint64Array): number;
  readRegister(engine: Pointer, id: number, value: BigUint64Array): number;
  map(engine: Pointer, address: bigint, size: bigint, permissions: number): number;
  unmap(engine: Pointer, address: bigint, size: bigint): number;
  write(engine: Pointer, address: bigint, bytes: Uint8Array, size: number): number;
  read(engine: Pointer, address: bigint, bytes: Uint8Array, size: number): number;
  start(engine: Pointer, begin: bigint, until: bigint, timeout: number, count: number): number;
  stop(engine: Pointer): number;
  allocateContext(engine: Pointer, context: [Pointer]): number;
  saveContext(engine: Pointer, context: Pointer): number;
  restoreContext(engine: Pointer, context: Pointer): number;
  freeContext(context: Pointer): number;
  /** Without this, rewritten code runs as it was first translated. */
  forgetTranslations(engine: Pointer, start: bigint, end: bigint): number;
  /** Has each interrupt stop the run, and leave its vector in `lastInterrupt`. */
  stopOnInterrupt(engine: Pointer): number;
  lastInterrupt: number | undefined;
  /** Memory that does not move, so that its address can be kept. */
  allocate(size: number): { pointer: Pointer; buffer: ArrayBuffer };
}

const RTLD_NOW = 2;
const HOOK_INTERRUPT = 1;
const CONTROL_SET_CPU_MODEL = 0x4400_0007;
/** The first model with all that the table of trust allows. */
const BROADWELL = 20;
const CONTROL_REMOVE_CACHE = 0x4800_0009;

export const INSTALL_HINT: string =
  { darwin: 'brew install unicorn', win32: 'put unicorn.dll on PATH' }[process.platform as string] ??
  'apt install libunicorn2, or dnf install unicorn';

function usualPlaces(): string[] {
  if (process.platform === 'win32')
    return ['unicorn.dll', 'libunicorn.dll', 'C:\\msys64\\mingw64\\bin\\libunicorn.dll'];
  const [name, folders] =
    process.platform === 'darwin'
      ? ['libunicorn.2.dylib', ['/opt/homebrew/lib', '/usr/local/lib', '/opt/local/lib']]
      : ['libunicorn.so.2', ['/usr/local/lib', '/usr/local/lib64', '/home/linuxbrew/.linuxbrew/lib']];
  return [name, ...folders.map((folder) => `${folder}/${name}`)];
}

function bind(koffi: typeof Koffi, path: string): Unicorn {
  const library = koffi.load(path);
  const call = (
    name: string,
    ...parameters: (string | ReturnType<typeof Koffi.out>)[]
  ): ((...args: unknown[]) => number) => library.func(`uc_${name}`, 'int', parameters);
  const [handle, result, u64] = ['void *', koffi.out('void **'), 'uint64_t'];

  const packed = call('version', handle, handle)(null, null);
  const version = [packed >>> 24, (packed >> 16) & 0xff, (packed >> 8) & 0xff].join('.');
  if (!version.startsWith('2.')) throw new Error('it is not version 2');

  const control = call('ctl', handle, 'int', '...');
  const addHook = call('hook_add', handle, result, 'int', handle, handle, u64, u64, '...');
  const onInterrupt = koffi.register(
    (engine: Pointer, vector: number) => {
      unicorn.lastInterrupt = vector;
      unicorn.stop(engine);
    },
    koffi.pointer(koffi.proto('void', [handle, 'uint32_t', handle])),
  );
  const unicorn: Unicorn = {
    path,
    version,
    open: call('open', 'int', 'int', result),
    chooseCpu: (engine) => control(engine, CONTROL_SET_CPU_MODEL, 'int', BROADWELL),
    close: call('close', handle),
    writeRegisters: call('reg_write_batch', handle, handle, handle, 'int'),
    readRegisters: call('reg_read_batch', handle, handle, handle, 'int'),
    writeRegister: call('reg_write', handle, 'int', handle),
    readRegister: call('reg_read', handle, 'int', handle),
    map: call('mem_map', handle, u64, 'size_t', 'uint32_t'),
    unmap: call('mem_unmap', handle, u64, 'size_t'),
    write: call('mem_write', handle, u64, handle, 'size_t'),
    read: call('mem_read', handle, u64, handle, 'size_t'),
    start: call('emu_start', handle, u64, u64, u64, 'size_t'),
    stop: call('emu_stop', handle),
    allocateContext: call('context_alloc', handle, result),
    saveContext: call('context_save', handle, handle),
    restoreContext: call('context_restore', handle, handle),
    freeContext: call('context_free', handle),
    forgetTranslations: (engine, start, end) => control(engine, CONTROL_REMOVE_CACHE, u64, start, u64, end),
    // A range that begins after it ends stands for every address.
    stopOnInterrupt: (engine) => addHook(engine, [0n], HOOK_INTERRUPT, onInterrupt, null, 1, 0),
    lastInterrupt: undefined,
    allocate(size): ReturnType<Unicorn['allocate']> {
      const pointer = koffi.alloc('uint8_t', size) as Pointer;
      return { pointer, buffer: koffi.view(pointer, size) };
    },
  };
  return unicorn;
}

function loadKoffi(): typeof Koffi {
  return createRequire(import.meta.url)('koffi');
}

function find(): Unicorn | string {
  const chosen = process.env.ASMSPEC_UNICORN;
  if (chosen === 'none') return 'Unicorn is turned off by ASMSPEC_UNICORN=none';
  let koffi: typeof Koffi;
  try {
    koffi = loadKoffi();
  } catch {
    return 'Unicorn cannot be reached: the koffi package has no build for this platform';
  }
  for (const path of chosen ? [chosen] : usualPlaces()) {
    try {
      return bind(koffi, path);
    } catch (caught) {
      if (chosen) return `ASMSPEC_UNICORN names ${chosen}, which cannot be used: ${(caught as Error).message}`;
    }
  }
  return `libunicorn 2 was not found (${INSTALL_HINT}, or set ASMSPEC_UNICORN to its path)`;
}

let found: Unicorn | string | undefined;
let prefetched = false;

/** Linking the library takes as long as loading the decoder, so another thread can do it meanwhile. */
export function prefetchUnicorn(): void {
  if (prefetched) return;
  prefetched = true;
  if (found || process.platform !== 'linux' || process.env.ASMSPEC_UNICORN) return;
  try {
    const dlopen = loadKoffi().load(null).func('dlopen', 'void *', ['str', 'int']);
    dlopen.async(usualPlaces()[0], RTLD_NOW, () => undefined);
  } catch {
    // `loadUnicorn` will say what is wrong, if the library turns out to be needed.
  }
}

/** The library, or why there is none. */
export function loadUnicorn(): Unicorn | string {
  found ??= find();
  return found;
}

export function check(error: number, doing: string): void {
  if (error !== 0) throw new Error(`Unicorn gave error ${error} while ${doing}`);
}
