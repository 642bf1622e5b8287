/** What Safari 17.4, the oldest that the app is built for, lacks. */

// This is the symbol that a lowered `using` looks for.
(Symbol as { dispose?: symbol }).dispose ??= Symbol.for("Symbol.dispose");

URL.parse ??= (url, base) => URL.canParse(url, base) ? new URL(url, base) : null;
