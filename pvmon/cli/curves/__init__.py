"""The work behind `pvmon curve`: reading tracers' files, printing and plotting."""
