#include "tests/test_bed/test_bed.h"
