// Tells the visitor why the program does not run.

/**
 * Only the first failure is shown on the page, since later ones follow from it.
 * @param {unknown} failure
 */
export function showFailure(failure) {
  const text = describe(failure);
  console.error(`vow: ${text}`, failure instanceof Error ? failure.stack : "");
  if (document.getElementById("vow-failure")) return;
  const notice = document.createElement("p");
  notice.id = "vow-failure";
  notice.role = "alert";
  notice.textContent = text;
  notice.style.cssText =
    "position: fixed; inset: auto 0 0; margin: 0; padding: 1em; background: #800; color: white";
  document.body.append(notice);
}

/** @param {unknown} thrown */
function describe(thrown) {
  if (Object(thrown).name === "SuspendError") {
    return (
      "A call has to wait, and cannot, since JavaScript called the code that made it. Make such " +
      "calls from main, and not from a callback of the page."
    );
  }
  if (Object.prototype.toString.call(thrown) === "[object WebAssembly.Exception]") {
    return "The program threw an exception that nothing caught.";
  }
  return thrown instanceof Error ? thrown.message : String(thrown);
}
