"""The discrete-time engine. Bit `b` of word `w`, in every array, belongs to replica `32 * w + b`."""
