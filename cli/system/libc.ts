/** The few calls of the C library that Deno has no API for. */

const WRITE = { parameters: ["i32", "buffer", "usize"], result: "isize" } as const;
const SYMBOLS = {
  fcntl: { parameters: ["i32", "i32"], result: "i32" },
  prctl: { parameters: ["i32", "usize"], result: "i32", optional: true },
  raise: { parameters: ["i32"], result: "i32" },
  setrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  sigaction: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  write: WRITE,
  writeOffThread: { ...WRITE, name: "write", nonblocking: true },
} as const;

type Calls<Symbols extends Deno.ForeignLibraryInterface> = Deno.DynamicLibrary<Symbols>["symbols"];
type Libc = Calls<typeof SYMBOLS>;

/** Deno has it loaded already, so the name is not searched for. */
const NAMES: Partial<Record<string, string>> = { linux: "libc.so.6", darwin: "/usr/lib/libSystem.B.dylib" };

/**
 * Undefined where {@link libc} is. The calls go through pointers: given a function, `dlopen` compiles a fast way to call
 * it, which takes longer than all of our calls together.
 */
export function libcWith<const Symbols extends Record<string, Deno.ForeignFunction>>(
  symbols: Symbols,
): Calls<Symbols> | undefined {
  const library = NAMES[Deno.build.os];
  if (!library || Deno.permissions.querySync({ name: "ffi" }).state !== "granted") return undefined;
  const mapped = <T>(make: (call: Deno.ForeignFunction, key: string) => T): Record<string, T> =>
    Object.fromEntries(Object.entries(symbols).map(([key, call]) => [key, make(call, key)]));
  try {
    const addresses = Deno.dlopen(
      library,
      mapped(({ name, optional }, key) => ({ type: "pointer", name: name ?? key, optional } as const)),
    ).symbols;
    return mapped((call, key) => {
      const pointer = addresses[key] &&
        new Deno.UnsafeFnPointer(addresses[key] as Deno.PointerObject<typeof call>, call);
      return pointer && pointer.call.bind(pointer);
    }) as Calls<Symbols>;
  } catch {
    return undefined;
  }
}

let loaded: { symbols?: Libc } | undefined;

/** Undefined on Windows, and where libraries may not be loaded. */
export function libc(): Libc | undefined {
  return (loaded ??= { symbols: libcWith(SYMBOLS) }).symbols;
}
