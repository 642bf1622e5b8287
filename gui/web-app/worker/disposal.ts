/** Safari has no `Symbol.dispose`. The bundler's `using` then looks for this one. */
(Symbol as { dispose?: symbol }).dispose ??= Symbol.for("Symbol.dispose");
