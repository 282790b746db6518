// For require(). Node loads the one ES module, so there is never a second copy.
module.exports = require('../dist/runtime/index.js');
