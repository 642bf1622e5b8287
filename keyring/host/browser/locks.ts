/// <reference lib="dom" />
/** Web Locks, which a browser releases however their holder ends. */

/** Absent in an insecure context. */
export const hasLocks = (): boolean => !!navigator.locks;

/** Resolves, once the lock is held, with the function that releases it. */
export function takeLock(name: string, signal?: AbortSignal): Promise<() => void> {
  return new Promise((resolve, reject) => {
    navigator.locks.request(name, { signal }, () => new Promise<void>((release) => resolve(release)))
      .catch(reject);
  });
}
