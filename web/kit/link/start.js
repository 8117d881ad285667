// Follows Emscripten's own script, and hands the program to Vow's loader once it is ready.

/* exported vow */
/** @type {typeof import("../runtime/loader.js")} */
var vow;

(function () {
  const address = new URL(locateFile("vow-runtime/loader.js"), location.href).href;
  /** @type {Promise<typeof vow>} */
  const loading = import(address);

  // Static constructors may call Vulkan, so the program runs them later, under the driver. Where
  // Emscripten keeps no such list it runs them itself, and the program notices that.
  if (typeof __ATINIT__ === "object") {
    addOnPreRun(function () {
      // The list is run from its start, and no export may be called before that.
      __ATINIT__.unshift(function () {
        const place = __ATINIT__.indexOf(wasmTable.get(_vow_constructors()));
        if (place >= 0) __ATINIT__.splice(place, 1);
      });
    });
  }

  addOnPostRun(function () {
    loading.then(
      function (loader) {
        vow = loader;
        return loader.start({
          memory: wasmMemory,
          table: wasmTable,
          address: _vow_program(),
          lowestAddress: _vow_lowest_address(),
        });
      },
      function (cause) {
        abort("Vow's files cannot be loaded from " + address + ": " + cause);
      },
    );
  });
})();
