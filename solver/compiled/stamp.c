/* The mark by which recipe.py tells a library that is out of date. */
#include "loops.h"

#define QUOTED(word) #word
#define TEXT_OF(macro) QUOTED(macro)

EXPORT const char stamp[] = TEXT_OF(STAMP);
