add_layer(pavior_common common PUBLIC pavior_proto fmt::fmt PRIVATE PkgConfig::MPFR)
